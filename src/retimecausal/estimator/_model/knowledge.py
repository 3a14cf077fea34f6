"""What the user knows in advance: links that must be there, and links that cannot be."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from retimecausal._errors import InputError, unknown
from retimecausal.estimator._types import Bools, Ints

Link = Sequence[Any]
LinkAssumptions = Mapping[int, Mapping[tuple[int, int], str]]


@dataclass
class Knowledge:
    """Arrays are (effect, lag, cause). A lag-0 link required both ways may point either way.

    Attributes:
        allowed: The candidates.
        required: The links that stay whatever their tests say.
        wanted: (effect, cause): the pairs that must be linked, at whichever lag fits best.
    """

    allowed: Bools
    required: Bools
    wanted: Bools

    def involved(self) -> Bools:
        """The variables that some link must start or end at."""
        pairs = self.required.any(axis=1) | self.wanted
        return np.asarray((pairs | pairs.T).any(axis=0))

    def stated(self, max_lag: int) -> Bools:
        """The links up to that lag which the user has asked for, and which are always shown."""
        return self.required[:, : max_lag + 1] | self.wanted[:, None]

    def with_hidden(self, n_visible: int, count: int) -> "Knowledge":
        """With drivers that can load on any visible variable, and follow only their own past."""
        visible = self.of(np.arange(n_visible), self.allowed.shape[1] - 1)
        padding, drivers = ((0, count), (0, 0), (0, count)), n_visible + np.arange(count)
        allowed, required = np.pad(visible.allowed, padding), np.pad(visible.required, padding)
        allowed[:n_visible, :, n_visible:] = True
        allowed[drivers, 1, drivers] = required[drivers, 1, drivers] = True
        return Knowledge(allowed, required, np.pad(visible.wanted, (0, count)))

    def of(self, variables: Ints, max_lag: int) -> "Knowledge":
        """For these variables, in this order, and lags up to ``max_lag``; new ones are barred."""
        part = np.ix_(variables, np.arange(max_lag + 1), variables)
        more = (0, 0), (0, max(max_lag + 1 - self.allowed.shape[1], 0)), (0, 0)
        allowed, required = (np.pad(links, more)[part] for links in (self.allowed, self.required))
        return Knowledge(allowed, required, self.wanted[np.ix_(variables, variables)])


def gather(
    names: Sequence[str],
    max_lag: int,
    *,
    required: Sequence[Link],
    forbidden: Sequence[Link],
    exogenous: Sequence[Any],
    link_assumptions: LinkAssumptions | None,
    lag_zero: bool,
    feedback: bool,
) -> Knowledge:
    """Merge every statement, and refuse those that contradict each other."""
    d = len(names)
    allowed = np.ones((d, max_lag + 1, d), dtype=bool)
    knowledge = Knowledge(allowed, np.zeros_like(allowed), np.zeros((d, d), dtype=bool))
    if link_assumptions is not None:
        _assume(knowledge, names, link_assumptions)
    allowed[:, 0] &= ~np.eye(d, dtype=bool) & lag_zero
    either_way = knowledge.required[:, 0] & knowledge.required[:, 0].T
    for link in forbidden:
        cause, effect, lag = _locate(link, names)
        allowed[effect, slice(None) if lag is None else slice(lag, lag + 1), cause] = False
    for variable in exogenous:
        effect = position(variable, names)
        allowed[effect, :, np.arange(d) != effect] = False
    for link in required:
        cause, effect, lag = _locate(link, names)
        if lag is None:
            knowledge.wanted[effect, cause] = True
        else:
            _require(knowledge, names, cause, effect, lag)
            allowed[cause, 0, effect] &= lag > 0 or not either_way[effect, cause]
    # A link that was required in either direction needs only the one that is still open.
    knowledge.required[:, 0] &= ~(either_way & ~allowed[:, 0] & allowed[:, 0].T)
    one_way = knowledge.required[:, 0] & ~knowledge.required[:, 0].T
    allowed[:, 0] &= ~one_way.T

    barred = (knowledge.required & ~allowed).any(axis=1) | (knowledge.wanted & ~allowed.any(axis=1))
    for effect, cause in np.argwhere(barred):
        raise InputError(f"the link {names[cause]!r} → {names[effect]!r} is required and ruled out")
    for variable in np.flatnonzero(reachable(one_way).diagonal()).tolist():
        raise InputError(f"the required lag-0 links form a cycle through {names[variable]!r}")
    needed = (knowledge.required[:, 1:].any(axis=1) | one_way | knowledge.wanted) & ~np.eye(
        d, dtype=bool
    )
    if not feedback:
        for i, j in np.argwhere(needed & needed.T):
            raise InputError(
                f"links both ways between {names[i]!r} and {names[j]!r} are required, "
                "which feedback=False rules out"
            )
    return knowledge


def as_links(option: str, links: Any) -> Sequence[Link]:
    """An iterator is refused, since a second fit would find it empty."""
    links = links.tolist() if isinstance(links, np.ndarray) else () if links is None else links
    if not isinstance(links, Collection):
        raise InputError(f"{option} must be a list of links, not a {type(links).__name__}")
    return list(links)


def as_variables(variables: Any) -> Sequence[Any]:
    """A lone name or position is a list of one."""
    if isinstance(variables, str | Integral):
        return [variables]
    if not isinstance(variables, Collection | None):
        raise InputError(f"exogenous must be a list of variables, not a {type(variables).__name__}")
    return [] if variables is None else list(variables)


def reachable(links: Bools) -> Bools:
    """(effect, cause): where a chain of one or more ``links`` leads from cause to effect."""
    paths = links.copy()
    for via in np.flatnonzero(links.any(axis=0) & links.any(axis=1)):
        paths[paths[:, via]] |= paths[via]
    return paths


def _assume(knowledge: Knowledge, names: Sequence[str], assumptions: LinkAssumptions) -> None:
    """tigramite's form: ``{effect: {(cause, -lag): mark}}``, where what is not listed is absent."""
    knowledge.allowed[:] = False
    for target, links in assumptions.items():
        for (source, offset), mark in links.items():
            if not (source in range(len(names)) and target in range(len(names)) and offset <= 0):
                raise InputError(
                    f"link_assumptions[{target}][{source, offset}] needs positions below "
                    f"{len(names)}, and a lag of 0 or less"
                )
            cause, effect = source, target
            # Only one way is open to a lagged link, whatever its marks.
            ways = {marks: [(cause, effect)] for marks in ("->", "o>", "oo")}
            ways[""] = []
            if offset == 0:
                ways |= {"<-": [(effect, cause)], "oo": [(cause, effect), (effect, cause)]}
            if mark[::2] not in ways or mark[1:2] not in "-?":
                raise InputError(
                    f"link_assumptions[{target}][{source, offset}] is {mark!r}; use '-?>', "
                    "'-->', 'o?o' or 'o-o', and at lag 0 also '<?-' or '<--'"
                )
            for cause, effect in ways[mark[::2]]:
                knowledge.allowed[effect, -offset : 1 - offset, cause] = True
                if mark[1] == "-":
                    _require(knowledge, names, cause, effect, -offset)


def _require(knowledge: Knowledge, names: Sequence[str], cause: int, effect: int, lag: int) -> None:
    if lag >= knowledge.required.shape[1]:
        raise InputError(
            f"the link {names[cause]!r} → {names[effect]!r} is required at lag {lag}, "
            f"but the largest lag considered is {knowledge.required.shape[1] - 1}"
        )
    knowledge.required[effect, lag, cause] = True


def _locate(link: Link, names: Sequence[str]) -> tuple[int, int, int | None]:
    if isinstance(link, str) or not isinstance(link, Sequence) or len(link) not in (2, 3):
        raise InputError(f"a link is (cause, effect) or (cause, effect, lag), not {link!r}")
    lag = link[2] if len(link) == 3 else None
    if lag is not None and (not isinstance(lag, Integral) or lag < 0):
        raise InputError(f"the lag of the link {link!r} must be a whole number of steps, from 0 up")
    return position(link[0], names), position(link[1], names), None if lag is None else int(lag)


def position(variable: Any, names: Sequence[str]) -> int:
    """A name comes first, since a frame's columns may be numbers."""
    if str(variable) in names:
        return names.index(str(variable))
    if isinstance(variable, Integral) and 0 <= int(variable) < len(names):
        return int(variable)
    raise InputError(unknown("variable", variable, names))
