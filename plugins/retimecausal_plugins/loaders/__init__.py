"""The built-in loaders, one module each."""

from retimecausal.api import Loader, hookimpl
from retimecausal_plugins.loaders.causalrivers import CausalRivers
from retimecausal_plugins.loaders.causaltime import CausalTime
from retimecausal_plugins.loaders.causrca import CausRca
from retimecausal_plugins.loaders.continuous_time import ContinuousTime
from retimecausal_plugins.loaders.dream3 import Dream3
from retimecausal_plugins.loaders.feedback import Feedback
from retimecausal_plugins.loaders.file import File
from retimecausal_plugins.loaders.finance import Finance
from retimecausal_plugins.loaders.it_monitoring import ItMonitoring
from retimecausal_plugins.loaders.lorenz96 import Lorenz96
from retimecausal_plugins.loaders.netsim import NetSim
from retimecausal_plugins.loaders.petshop import PetShop
from retimecausal_plugins.loaders.synthetic import Synthetic


@hookimpl
def retime_loaders() -> list[type[Loader]]:
    generated: list[type[Loader]] = [Synthetic, Lorenz96, ContinuousTime]
    measured: list[type[Loader]] = [CausalRivers, PetShop, ItMonitoring, CausRca]
    return [*generated, *measured, NetSim, CausalTime, Finance, Feedback, Dream3, File]
