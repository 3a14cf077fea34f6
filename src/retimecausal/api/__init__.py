"""What a plugin needs: the five kinds of component, their hooks, and the registry."""

from retimecausal.api._components import (
    Abilities,
    Component,
    Declined,
    Imputer,
    Loader,
    Masker,
    Method,
    Scorer,
)
from retimecausal.api._conformance import check_component
from retimecausal.api._discover import discover
from retimecausal.api._hooks import API_VERSION, hookimpl
from retimecausal.api._records import Dataset, Discovery, Outcome
from retimecausal.api._registry import create, register
from retimecausal.api._sources import Source

__all__ = [
    "API_VERSION",
    "Abilities",
    "Component",
    "Dataset",
    "Declined",
    "Discovery",
    "Imputer",
    "Loader",
    "Masker",
    "Method",
    "Outcome",
    "Scorer",
    "Source",
    "check_component",
    "create",
    "discover",
    "hookimpl",
    "register",
]
