"""The built-in loaders, one module each."""

from retimecausal.api import Loader, hookimpl
from retimecausal_plugins.loaders.synthetic import Synthetic


@hookimpl
def retime_loaders() -> list[type[Loader]]:
    return [Synthetic]
