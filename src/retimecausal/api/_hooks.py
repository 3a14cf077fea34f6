"""The five hooks through which a package offers components.

A plugin is a module that implements any of them, and is named in an entry point::

    # my_package.py
    from retimecausal.api import hookimpl

    RETIME_API = 1

    @hookimpl
    def retime_methods():
        return [MyMethod]

    # pyproject.toml
    [project.entry-points.retimecausal]
    my-plugin = "my_package"

Hooks return classes, not instances. They run whenever ``retime`` starts, so a plugin module should
import nothing heavy at its top.

``RETIME_API`` is optional, and states the version of this interface that the plugin was written
for. A plugin written for a later version than `API_VERSION` is reported and left out.
"""

from collections.abc import Iterable

import pluggy

from retimecausal.api._components import Imputer, Loader, Masker, Method, Scorer

API_VERSION = 1
"""The version of the plugin interface. A plugin whose ``RETIME_API`` is higher is left out."""
GROUP = "retimecausal"

hookspec = pluggy.HookspecMarker(GROUP)
hookimpl = pluggy.HookimplMarker(GROUP)
"""Marks a package's hook, such as ``retime_methods``, which returns its components' classes."""


@hookspec
def retime_methods() -> Iterable[type[Method]]:
    """Offer causal discovery methods.

    A method gets the masked data, a lag bound and a seed, and nothing else. It decides its own
    graph, and scores every candidate link.
    """
    raise NotImplementedError


@hookspec
def retime_imputers() -> Iterable[type[Imputer]]:
    """Offer imputers.

    Any imputer composes with any method. A comparison imputes once for all that use it.
    """
    raise NotImplementedError


@hookspec
def retime_loaders() -> Iterable[type[Loader]]:
    """Offer sources of problems whose true graph is known."""
    raise NotImplementedError


@hookspec
def retime_maskers() -> Iterable[type[Masker]]:
    """Offer ways to hide cells.

    A masker only chooses. The harness erases, so that no method can read a hidden value.
    """
    raise NotImplementedError


@hookspec
def retime_scorers() -> Iterable[type[Scorer]]:
    """Offer scores. Scorers alone see the truth, and only after the method has finished."""
    raise NotImplementedError
