"""The block bootstrap: the whole search again, on resampled stretches of the record."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from sklearn.utils.parallel import Parallel, delayed

from retimecausal._interrupts import starting_workers
from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._fit import course
from retimecausal.estimator._fit.findings import read_findings, without_feedback
from retimecausal.estimator._fit.fitted import Fitted
from retimecausal.estimator._fit.progress import progress_bar
from retimecausal.estimator._model.knowledge import Knowledge
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._search.search import Search, Settings
from retimecausal.estimator._search.start import first_model
from retimecausal.estimator._search.trace import Trace
from retimecausal.estimator._types import Bools, Floats, Ints


def bootstrap_stability(
    fitted: Fitted,
    knowledge: Knowledge,
    settings: Settings,
    seeds: Ints,
    *,
    feedback: bool,
    n_jobs: int | None,
    progress: bool,
) -> Floats:
    """(effect, lag, cause): the share of the resamples, one for each seed, that have each link.

    Seasons and baselines belong to their times, so the fitted ones are subtracted first.
    """
    whole, d = fitted.problem, fitted.problem.n_visible
    readings = fitted.model.observation.readings(whole)[:, :d]
    problem = Problem(readings, whole.positions, whole.max_lag, whole.levels, counts=whole.counts)
    settings = replace(settings, season=False, baseline=False, levels=whole.levels)
    task = problem, knowledge, settings, feedback
    run = Parallel(n_jobs, return_as="generator_unordered")
    with starting_workers():
        found = run(delayed(_links_in_a_resample)(*task, seed) for seed in seeds.tolist())
    total = np.zeros(fitted.found.links.shape)
    for links in progress_bar(found, len(seeds), "Resampling", enabled=progress):
        total += links[:, : whole.max_lag + 1]
    return total / len(seeds)


def _links_in_a_resample(
    problem: Problem,
    knowledge: Knowledge,
    settings: Settings,
    feedback: bool,
    seed: int,
) -> Bools:
    rng = np.random.default_rng(seed)
    problem, d = resample(problem, rng), problem.n_variables
    knowledge, trace = knowledge.of(np.arange(d), problem.max_lag), Trace()
    search = Search(problem, first_model(problem, knowledge), knowledge, settings, rng, trace)
    search = course.fit(search)[0]
    return (read_findings(search) if feedback else without_feedback(search)).links


def resample(problem: Problem, rng: np.random.Generator) -> Problem:
    """Blocks drawn with replacement, each a series that begins with the rows its lags need."""
    size = max(len(problem.rows) // tuning.PARTS, tuning.FEWEST_PART_ROWS)
    blocks = []
    for first, end in zip(problem.bounds[:-1] + problem.max_lag, problem.bounds[1:], strict=True):
        cuts = np.linspace(first, end, max(round((end - first) / size), 1) + 1).astype(int)
        blocks += [np.arange(a - problem.max_lag, b) for a, b in pairwise(cuts) if a < b]
    chosen = [blocks[k] for k in rng.integers(len(blocks), size=len(blocks))]
    rows, positions = np.concatenate(chosen), np.concatenate([b - b[0] for b in chosen])
    counts = None if problem.counts is None else problem.counts[rows]
    return replace(problem, values=problem.values[rows], positions=positions, counts=counts)
