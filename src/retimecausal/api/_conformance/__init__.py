"""The checks that every component must pass, built in or not."""

import os
from collections.abc import Iterator

from retimecausal._errors import InputError
from retimecausal.api._components import Component, Imputer, Loader, Masker, Method, Scorer
from retimecausal.api._conformance.bench import Bench, Finding
from retimecausal.api._conformance.gaps import imputer_checks, masker_checks
from retimecausal.api._conformance.methods import method_checks
from retimecausal.api._conformance.truth import loader_checks, scorer_checks
from retimecausal.api._registry import require_installed, validate
from retimecausal.api._sources import data_folder


def check_component(
    component: Component | type[Component],
    *,
    dataset: str | None = None,
    data_dir: str | os.PathLike[str] | None = None,
) -> None:
    """Run the checks of ``retime plugins check`` in a test: ``check_component(Mine(epochs=5))``.

    Args:
        component: Of any kind, registered or not. A class is checked with its default options.
        dataset: What a loader is to load, if not its ``example``.
        data_dir: Where a loader's files are, if not in the usual data folder.

    Raises:
        AssertionError: It names each check that failed, and why.
    """
    __tracebackhide__ = True
    if isinstance(component, type):
        validate(component)
        component = component()
    findings = run_checks(component, dataset=dataset, data_dir=data_dir)
    if failures := [finding for finding in findings if finding.failed]:
        lines = [f"{component.kind} {component.name!r} breaks its contract:", *map(str, failures)]
        raise AssertionError("\n  ".join(lines)) from failures[0].error


def run_checks(
    component: Component, *, dataset: str | None, data_dir: str | os.PathLike[str] | None
) -> Iterator[Finding]:
    """Each check's finding, as soon as it is made."""
    validate(type(component))
    require_installed(type(component))
    bench = Bench(stay=isinstance(component, Loader))
    if isinstance(component, Method):
        checks = method_checks(component, bench)
    elif isinstance(component, Imputer):
        checks = imputer_checks(component, bench)
    elif isinstance(component, Masker):
        checks = masker_checks(component, bench)
    elif isinstance(component, Scorer):
        checks = scorer_checks(component, bench)
    else:
        assert isinstance(component, Loader)
        if not (name := dataset or component.example):
            raise InputError(
                f"loader {component.name!r} has no `example`; name a data set for it to load, "
                "with --dataset (in Python, dataset=)"
            )
        checks = loader_checks(component, name, data_folder(data_dir))
    return bench.run(checks)
