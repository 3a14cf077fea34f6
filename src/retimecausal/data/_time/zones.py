"""Local times, and the two nights a year on which they are not in order."""

import warnings
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from retimecausal._errors import DataWarning, InputError, unknown
from retimecausal.data._wording import option


def localize(stamps: pd.Series, timezone: str, streams: NDArray[np.intp]) -> pd.Series:
    """Put timestamps in a zone. Rows with the same code in ``streams`` come from one clock."""
    try:
        zone = ZoneInfo(timezone)
    except (KeyError, ValueError, OSError):
        raise InputError(unknown("time zone", timezone, available_timezones())) from None
    if stamps.dt.tz is not None:
        return stamps.dt.tz_convert(zone)

    def in_zone(summer: NDArray[np.bool_]) -> pd.Series:
        return stamps.dt.tz_localize(zone, ambiguous=summer, nonexistent="NaT")

    summer = np.ones(len(stamps), dtype=bool)
    early, late = in_zone(summer), in_zone(~summer)
    if early.isna().any():
        row = early.isna().idxmax()
        raise InputError(
            f"row {row}: {stamps.loc[row]} does not exist in {timezone}, where the clocks skipped "
            "it; if the times ignore summer time, leave the time zone out"
        )
    twice = np.flatnonzero(early != late)
    nights = pd.Series(twice).groupby([streams[twice], stamps.dt.date.to_numpy()[twice]])
    for (stream, _), rows in nights:
        summer[rows] = _before_the_change(stamps[streams == stream], stamps.index[rows])
    return in_zone(summer)


def _before_the_change(stream: pd.Series, rows: pd.Index) -> NDArray[np.bool_]:
    """Which rows of a repeated hour are its first pass, going by their order in the table."""
    forward = (stream.diff().dropna() > pd.Timedelta(0)).mean()
    order = 1 if forward > 0.5 else -1
    night = stream.loc[rows].to_numpy()[::order]
    passes = np.cumsum(np.r_[False, night[1:] <= night[:-1]])
    if passes[-1] > 1 or 0.2 < forward < 0.8:
        raise InputError(
            f"row {rows[0]}: {stream.loc[rows[0]]} is ambiguous, because the clocks went back and "
            "the order of the rows does not tell which time is meant; give the times in UTC, or "
            "with offsets"
        )
    return np.asarray(passes == 0)[::order]


def warn_of_clock_change(stamps: pd.Series, streams: NDArray[np.intp]) -> None:
    """Warn if times without a zone repeat or skip an hour just when clocks are changed."""
    moves = np.diff(stamps.to_numpy())[np.diff(streams) == 0]
    if len(moves) > len(stamps) / 2 and moves[0] and (moves == moves[0]).all():
        return
    table = pd.DataFrame({"stream": streams, "time": stamps}).sort_values(["stream", "time"])
    time = table["time"]
    gap = time.diff().where(table["stream"].diff() == 0)
    usual, hour = gap[gap > pd.Timedelta(0)].median(), pd.Timedelta(hours=1)
    if not usual <= hour:
        return
    repeats, skips = gap == pd.Timedelta(0), gap == usual + hour
    went_back = stamps.groupby(streams).diff() < usual - 0.9 * hour
    night = (time.dt.day_of_week == 6) & (time.dt.hour <= 4) & time.dt.month.isin([3, 4, 10, 11])
    for odd in (repeats, went_back.reindex(time.index), skips):
        # Where it happens at other times too, the clocks are not the reason.
        if (odd & night).sum() > (odd & ~night).sum():
            warnings.warn(
                f"The times repeat or skip an hour near {time[odd & night].iloc[0]}, which looks "
                "like a clock change and leaves their order ambiguous. If they are local times, "
                f"name the zone, as in {option('timezone', 'Europe/Berlin')}.",
                DataWarning,
                stacklevel=2,
            )
            return
