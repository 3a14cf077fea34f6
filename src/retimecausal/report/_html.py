"""Render the self-contained pages. Whatever a template is given is escaped."""

from functools import cache
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

_TEMPLATES = ("templates", "_discovery/templates", "_leaderboard/templates")


def render(template: str, **context: Any) -> str:
    """Fill a template. A page extends ``base.html``, and needs a ``title``."""
    return _environment().get_template(template).render(context)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=ChoiceLoader([PackageLoader("retimecausal.report", path) for path in _TEMPLATES]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment
