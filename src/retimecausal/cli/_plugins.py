"""``retime plugins``: list the components, check one, or start a package for a new one."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from retimecausal._errors import InputError, unknown
from retimecausal.cli._options import PluginFiles, offer_plugins, parse_options

if TYPE_CHECKING:
    from retimecausal.api._registry import Entry

app = typer.Typer(help="List, check and create methods and other components.")


@app.callback(invoke_without_command=True)
def _list_by_default(context: typer.Context) -> None:
    if context.invoked_subcommand is None:
        list_components(context)


@app.command("list")
def list_components(context: typer.Context, plugin: PluginFiles = None) -> None:
    """Show every component, and any plugin that failed to load. This is the default."""
    from retimecausal.api._registry import registry

    offer_plugins(context, plugin)
    known = registry()
    width = max((len(name) for named in known.entries.values() for name in named), default=0)
    blocks = []
    for kind, named in known.entries.items():
        lines = [typer.style(f"{kind.capitalize()}s", bold=True)]
        for name, entry in sorted(named.items()):
            lines.append(f"  {name:{width}}  {_describe(entry)}".rstrip())
            if command := entry.component.install_command():
                lines.append(typer.style(f"  {'':{width}}  unavailable: {command}", fg="yellow"))
        blocks.append("\n".join(lines))
    typer.echo("\n\n".join(blocks))
    for problem in known.problems:
        typer.echo(f"warning: {problem}", err=True)


@app.command()
def check(
    context: typer.Context,
    name: Annotated[
        str, typer.Argument(help="A component; or a package or .py file, to check all that it has.")
    ],
    option: Annotated[
        list[str] | None,
        typer.Option("--option", "-o", metavar="KEY=VALUE", help="Set an option; may be repeated."),
    ] = None,
    dataset: Annotated[str | None, typer.Option(help="What a loader is to load.")] = None,
    data_dir: Annotated[Path | None, typer.Option(help="Where a loader's files are.")] = None,
    plugin: PluginFiles = None,
) -> None:
    """Run the conformance checks. Exits with status 1 if any fails."""
    from retimecausal.api._components import KINDS
    from retimecausal.api._conformance import run_checks
    from retimecausal.api._registry import create

    options, failed = parse_options(option or []), False
    offer_plugins(context, plugin)
    for entry in _in_file(context, Path(name)) if name.endswith(".py") else _named(name):
        kind = entry.component.kind
        component = create(KINDS[kind], entry.component.name, options)
        findings = run_checks(component, dataset=dataset, data_dir=data_dir)
        typer.secho(f"{kind} {component.name}", bold=True)
        for finding in findings:
            typer.secho(f"  {finding}", fg="red" if finding.failed else None)
            failed |= finding.failed
    raise typer.Exit(int(failed))


@app.command()
def new(name: Annotated[str, typer.Argument(help="The method's name, and its folder's.")]) -> None:
    """Write an installable package with a working method, a test and a comparison."""
    from retimecausal.cli._scaffold import write_package

    module = write_package(name, Path(name))
    typer.echo(
        f"Wrote {name}/. The method is in {module}. Next:\n\n"
        f"  {_pip()} install -e ./{name}\n"
        f"  retime plugins check {name}\n"
        f"  retime compare {name}/comparison.toml --out results"
    )


def _describe(entry: "Entry") -> str:
    summary = (entry.component.__doc__ or "").strip().partition("\n")[0]
    if entry.package == "retimecausal":
        return summary
    origin = f"{entry.package} {entry.package_version}".strip()
    return f"{summary} [{origin}]".lstrip()


def _entries() -> list["Entry"]:
    from retimecausal.api._registry import registry

    return [entry for named in registry().entries.values() for entry in named.values()]


def _in_file(context: typer.Context, path: Path) -> list["Entry"]:
    modules = offer_plugins(context, [path])
    if found := [entry for entry in _entries() if entry.package in modules]:
        return found
    raise InputError(f"{path} has no component: a subclass of Method, say, with a `name`")


def _named(name: str) -> list["Entry"]:
    from retimecausal.api._registry import registry

    entries = _entries()
    found = [entry for entry in entries if entry.component.name == name]
    if found := found or [entry for entry in entries if entry.package == name]:
        return found
    names = {entry.component.name for entry in entries} | {entry.package for entry in entries}
    raise InputError("\n".join([unknown("component", name, names), *registry().problems]))


def _pip() -> str:
    """A plugin must go into the environment that ``retime`` runs in, active or not."""
    from shlex import quote
    from shutil import which

    pip = which("pip")
    is_ours = pip and Path(pip).parent == Path(sys.executable).parent
    return "pip" if is_ours else f"{quote(sys.executable)} -m pip"
