"""The response of one variable to a push of another."""

from dataclasses import dataclass
from itertools import islice, pairwise
from typing import Literal, NamedTuple

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._effects.simulation import System, looking_back, parents
from retimecausal.estimator._fit.fitted import Fitted
from retimecausal.estimator._model.design import Lagged
from retimecausal.estimator._model.knowledge import reachable
from retimecausal.estimator._types import Bools, Floats

Split = Literal["path", "mediator"]

_MOST_PATHS = 12


class Push(NamedTuple):
    """``size`` is added to the cause at step 0 or, if it is ``held``, at every step."""

    cause: int
    effect: int
    horizon: int
    size: float
    held: bool


@dataclass(frozen=True, eq=False)
class Response:
    """All in standardised units. Its random numbers are the same at every call."""

    fitted: Fitted
    push: Push

    def total(self, level: float) -> tuple[Floats, Floats, Floats]:
        """At each step: the estimate, and the ends of its interval."""
        fitted, linked, rng = self.fitted, parents(self.fitted), np.random.default_rng(0)
        estimated, few = System.estimated(fitted), tuning.FEW_EFFECT_PATHS
        responses = self._run(estimated, linked, tuning.PATHS)[:, 0]
        count = tuning.DRAWS if self._nonlinear else tuning.EFFECT_DRAWS
        drawn = self._run(System.drawn(fitted, count, rng), linked, few)
        errors = (drawn - self._run(estimated, linked, few)).mean(axis=2)
        # The moments over which a nonlinear response is averaged are themselves a sample.
        moments = min(int((~fitted.problem.missing[:, self.push.cause]).sum()), len(responses.T))
        errors += np.outer(responses.std(axis=1), rng.standard_normal(count)) / np.sqrt(moments)
        estimate = responses.mean(axis=1)
        lower, upper = np.quantile(errors, [(1 - level) / 2, (1 + level) / 2], axis=1)
        return estimate, estimate + np.minimum(lower, 0), estimate + np.maximum(upper, 0)

    def split(self, by: Split, total: Floats) -> dict[str, Floats]:
        cause, effect, names = self.push.cause, self.push.effect, self.fitted.names
        linked = parents(self.fitted)
        if by == "path":
            parts = {
                " → ".join(names[j] for j in path): self._along(_chain(linked, path))
                for path in self._paths(linked)
            }
            return parts | {"other paths": total - sum(parts.values())}
        parts = {"direct": self._along(_chain(linked, [cause, effect]))}
        for j in np.flatnonzero(self._between(linked)).tolist():
            if j not in (cause, effect):
                parts[f"via {names[j]}"] = total - self._along(
                    linked & (np.arange(len(linked)) != j)
                )
        return parts

    def undirected(self) -> list[tuple[int, int]]:
        """The undirected links that lie on a path from the cause to the effect, either way."""
        links = self.fitted.found.links
        mutual, matter = links[:, 0] & links[:, 0].T, []
        for i, j in np.argwhere(np.triu(mutual)).tolist():
            others = np.asarray(links.any(axis=1))
            others[[i, j], [j, i]] = links[[i, j], 1:, [j, i]].any(axis=1)
            paths = reachable(others) | np.eye(len(others), dtype=bool)
            if (paths[[i, j], self.push.cause] & paths[self.push.effect, [j, i]]).any():
                matter.append((i, j))
        return matter

    @property
    def _nonlinear(self) -> bool:
        return self.fitted.model.columns.nonlinear

    def _paths(self, linked: Bools) -> list[list[int]]:
        """The shortest of those that visit no variable twice."""
        import networkx as nx

        if not self._between(linked).any():
            return []
        network = nx.DiGraph(linked.T)
        paths = nx.shortest_simple_paths(network, self.push.cause, self.push.effect)
        return list(islice(paths, _MOST_PATHS))

    def _between(self, linked: Bools) -> Bools:
        paths = reachable(linked) | np.eye(len(linked), dtype=bool)
        return np.asarray(paths[:, self.push.cause] & paths[self.push.effect])

    def _along(self, open_links: Bools) -> Floats:
        responses = self._run(System.estimated(self.fitted), open_links, tuning.PATHS)
        return np.asarray(responses.mean(axis=(1, 2)))

    def _run(self, system: System, open_links: Bools, paths: int) -> Floats:
        """(step, draw, path): the difference between a pushed course and one left alone.

        Both get the same noise. The push travels only along the (effect, cause) ``open_links``.
        """
        push, moved = self.push, self._between(open_links)
        start, noise = self._circumstances(paths)
        needed = moved.copy()
        if self._nonlinear and moved.any():
            needed |= reachable(parents(self.fitted))[push.effect]
        alone = system.course(start, push.horizon + 1)
        pushed, first = alone.copy(), len(start)
        for t in range(first, len(alone)):
            for i in system.order[needed[system.order]].tolist():
                alone[t, i] = system.advance(i, looking_back(alone, t)) + noise[t - first, i]
                if i == push.cause and (push.held or t == first):
                    pushed[t, i] = alone[t, i] + push.size
                elif moved[i]:
                    sources = _either(pushed, alone, open_links[i] & moved, t)
                    pushed[t, i] = system.advance(i, sources) + noise[t - first, i]
        difference = pushed[first:, push.effect] - alone[first:, push.effect]
        return np.asarray(difference * moved.any() + 0.0)

    def _circumstances(self, paths: int) -> tuple[Floats, Floats]:
        """The starts and the noise of the courses. A linear response depends on neither."""
        fitted, steps = self.fitted, self.push.horizon + 1
        rows, max_lag, d = fitted.problem.rows, fitted.problem.max_lag, fitted.model.n_variables
        if not self._nonlinear:
            return np.zeros((max_lag, d, 1, 1)), np.zeros((steps, d, 1, 1))
        moments = rows[(2 * np.arange(paths) + 1) * len(rows) // (2 * paths)]
        start = fitted.states[moments - np.arange(max_lag, 0, -1)[:, None]]
        noise = fitted.noise((steps, paths), np.random.default_rng(0))
        noise *= np.sqrt(fitted.model.cell_variance(moments))
        return start.transpose(0, 2, 1)[:, :, None], noise.transpose(0, 2, 1)[:, :, None]


def _either(pushed: Floats, alone: Floats, is_open: Bools, time: int) -> Lagged:
    return lambda lag, cause: (pushed if is_open[cause] else alone)[time - lag, cause]


def _chain(linked: Bools, path: list[int]) -> Bools:
    """The links of a path, and those of every variable to its own past."""
    chain = np.eye(len(linked), dtype=bool)
    for cause, effect in pairwise(path):
        chain[effect, cause] = True
    return chain & linked
