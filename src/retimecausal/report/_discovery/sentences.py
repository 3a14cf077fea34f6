"""The best links of a graded graph, in words."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from retimecausal.data import TimeSeries
from retimecausal.data._wording import counted
from retimecausal.graph import Curve
from retimecausal.report._discovery.numbers import number, percent

# A curve whose overall slope is within this many standard errors of 0 neither raises nor lowers.
_CLEAR = 3


@dataclass(frozen=True)
class Pair:
    """Two variables, by their best link.

    Attributes:
        lag: The last lag of any of their links.
        size: What that link does, as a sentence.
        remarks: Further short facts.
    """

    cause: str
    effect: str
    directed: bool
    grade: str
    lag: int
    size: str
    remarks: Sequence[str]


def best_pairs(data: TimeSeries, edges: Any, curves: Sequence[Curve]) -> list[Pair]:
    """From `presented` edges, in their order. A graph without grades or lags has none."""
    if "grade" not in edges or edges["last_lag"].isna().any():
        return []
    curved, pairs = {(curve.cause, curve.effect, curve.lag) for curve in curves}, []
    for _, links in edges.groupby(["cause", "effect"], sort=False):
        # A later link of the same grade often takes back a part of the first.
        equals = links[links["grade"] == links["grade"].iloc[0]]
        best = equals.sort_values("first_lag").iloc[0].to_dict()
        cause, effect = best["cause"], best["effect"]
        is_curved = (cause, effect, best["first_lag"]) in curved
        if is_curved and abs(best.get("weight", 0)) < _CLEAR * best.get("standard_error", 0):
            best["weight"] = math.nan
        remarks = [
            f"explains {percent(best['share'])} of what is left" if "share" in best else "",
            "curved, so the size varies" if is_curved else "",
            stretch(data, best),
            f"also at {counted(len(links) - 1, 'other delay')}" if len(links) > 1 else "",
        ]
        details = int(links["last_lag"].max()), _size(best), [text for text in remarks if text]
        pairs.append(Pair(cause, effect, best["directed"], best["grade"], *details))
    return pairs


def stretch(data: TimeSeries, link: Mapping[str, Any]) -> str:
    """When a link holds, if that is not throughout."""
    ends = [link.get(end, math.nan) for end in ("only_from", "only_until")]
    if not all(0 <= row < len(data.values) for row in ends):
        return ""
    return f"only from {moment(data, int(ends[0]))} to {moment(data, int(ends[1]))}"


def moment(data: TimeSeries, row: int) -> str:
    """A row's time, and its series if there are several."""
    index = data.to_frame().index if data.index is None else data.index
    *series, time = index[row] if index.nlevels > 1 else (index[row],)
    text = f"{index.names[-1] or 'step'} {time}"
    if hasattr(time, "isoformat"):
        text = re.sub(r"( 00:00|(?<= \d\d:\d\d)):00$", "", str(time))
    return f"{text} of series {', '.join(map(str, series))}" if series else text


def _size(link: Mapping[str, Any]) -> str:
    cause, effect, weight = link["cause"], link["effect"], link.get("weight", math.nan)
    delay = link.get("delay", link["lag"])
    if not delay[-1].isalpha():  # Times are plain numbers, or unknown.
        delay = f"{link['lag']} step{'s' * (link['last_lag'] != 1)}"
    when = f"{delay} later" if link["last_lag"] else "within the same step"
    if not link["directed"]:
        way = "in opposite ways" if weight < 0 else "together"
        return f"{cause} and {effect} move {way} {when}; the data do not tell which leads."
    if not weight or math.isnan(weight):
        return f"{cause} acts on {effect} {when}{', jointly with another cause' * (weight == 0)}."
    change = f"{'raises' if weight > 0 else 'lowers'} {effect} by {number(abs(weight))}"
    spread = " in all" if link["first_lag"] < link["last_lag"] else ""
    return f"One unit more of {cause} {change}{spread}, {when}."
