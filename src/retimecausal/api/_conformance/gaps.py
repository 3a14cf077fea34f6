"""What is asked of the components that make gaps, and of those that fill them."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from retimecausal.api._components import Declined, Imputer, Masker
from retimecausal.api._conformance.bench import Bench, Checks, Inapplicable, require, same
from retimecausal.api._conformance.planted import UNEQUAL_LENGTHS, planted, with_gaps
from retimecausal.data import TimeSeries

RATE_TOLERANCE = 0.05


def imputer_checks(imputer: Imputer, bench: Bench) -> Checks:
    # Far apart, so that a fill from the wrong column, or left standardised, stands out.
    levels = 100.0 * np.arange(1, 5)
    data = with_gaps(planted().with_values(planted().values + levels))

    def impute(gappy: TimeSeries) -> NDArray[np.float64]:
        bench.lend(gappy.values)
        filled = imputer.impute(gappy, seed=0)
        require(
            isinstance(filled, TimeSeries) and filled.values.shape == gappy.values.shape,
            "it must return a TimeSeries of the same shape; use data.with_values()",
        )
        require(not filled.has_gaps, "it left gaps")
        return filled.values

    @cache
    def plain() -> NDArray[np.float64]:
        return impute(data)

    def several_series() -> None:
        try:
            impute(with_gaps(planted(lengths=UNEQUAL_LENGTHS)))
        except Declined as reason:
            raise Inapplicable(f"it declines: {reason}") from None

    return {
        "shapes": plain,
        "observed cells": lambda: require(
            same(plain()[data.observed], data.values[data.observed]), "it altered observed cells"
        ),
        "units": lambda: require(
            np.abs(plain() - levels).max() < 50,
            "its fills are far from their variable's values; return them in the data's units",
        ),
        "seeding": lambda: require(
            same(impute(data), plain()),
            "two runs with one seed differ; draw every random number from `seed`",
        ),
        "several series": several_series,
    }


def masker_checks(masker: Masker, bench: Bench) -> Checks:
    def hide(data: TimeSeries, rate: float) -> NDArray[np.bool_]:
        bench.lend(data.values)
        hidden = np.asarray(masker.hide(data, rate=rate, rng=np.random.default_rng(0)))
        require(
            hidden.shape == data.values.shape and hidden.dtype == bool,
            f"it must return booleans of shape {data.values.shape}, "
            f"not {hidden.dtype} of shape {hidden.shape}",
        )
        return hidden

    def reaches_rates(data: TimeSeries) -> None:
        for rate in (0.2, 0.6):
            try:
                share = hide(data, rate)[data.observed].mean()
            except Declined as reason:
                raise Inapplicable(f"it declines: {reason}") from None
            require(
                abs(share - rate) <= RATE_TOLERANCE,
                f"it hid {share:.0%} of the observed cells for a rate of {rate:.0%}; "
                "true marks a cell to erase",
            )

    return {
        "shapes": lambda: hide(planted(), 0.5),
        "rate": lambda: reaches_rates(planted()),
        "gaps and several series": lambda: reaches_rates(
            with_gaps(planted(lengths=UNEQUAL_LENGTHS))
        ),
        "seeding": lambda: require(
            same(hide(planted(), 0.5), hide(planted(), 0.5)),
            "two masks from one seed differ; draw every random number from `rng`",
        ),
    }
