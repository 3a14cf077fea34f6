"""The built-in maskers. Each hides observed cells only, so real gaps stay as they are."""

from retimecausal.api import Masker, hookimpl
from retimecausal_plugins.maskers.cells import MAR, MCAR, MNAR
from retimecausal_plugins.maskers.patterns import Block, MixedRate


@hookimpl
def retime_maskers() -> list[type[Masker]]:
    return [MCAR, MAR, MNAR, Block, MixedRate]
