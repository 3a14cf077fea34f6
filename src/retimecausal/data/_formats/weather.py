"""EnergyPlus weather files (EPW), whose columns have fixed places and no names."""

import io
import re

import numpy as np
import pandas as pd

from retimecausal._errors import InputError
from retimecausal.data._cells.table import from_frame
from retimecausal.data._limits import check_cells

# After the time and the flags: each field, and the value from which on it is missing.
_FIELDS = {
    "dry_bulb_temperature": 99.9,
    "dew_point_temperature": 99.9,
    "relative_humidity": 999,
    "station_pressure": 999_999,
    "extraterrestrial_horizontal_radiation": 9999,
    "extraterrestrial_direct_normal_radiation": 9999,
    "horizontal_infrared_radiation": 9999,
    "global_horizontal_radiation": 9999,
    "direct_normal_radiation": 9999,
    "diffuse_horizontal_radiation": 9999,
    "global_horizontal_illuminance": 999_900,
    "direct_normal_illuminance": 999_900,
    "diffuse_horizontal_illuminance": 999_900,
    "zenith_luminance": 99_990,
    "wind_direction": 999,
    "wind_speed": 999,
    "total_sky_cover": 99,
    "opaque_sky_cover": 99,
    "visibility": 9999,
    "ceiling_height": 77_777,  # An unlimited ceiling has no height either.
    "present_weather_observation": -np.inf,  # These two are codes.
    "present_weather_codes": -np.inf,
    "precipitable_water": 999,
    "aerosol_optical_depth": 0.999,
    "snow_depth": 999,
    "days_since_last_snowfall": 99,
    "albedo": 999,
    "liquid_precipitation_depth": 999,
    "liquid_precipitation_quantity": 99,
}
_FEWEST_FIELDS = 16
_FIRST_ROW = re.compile(rb"(?m)^ *\d{4}(?:, *\d\d?){4},[^,\n]*,")


def is_weather(name: str, content: bytes) -> bool:
    marked = ".epw" in name.lower() or (
        content[:9] == b"LOCATION," and b"\nDATA PERIODS," in content[:50_000]
    )
    return marked and bool(_FIRST_ROW.search(content[:100_000]))


def weather_table(content: bytes, notes: list[str]) -> pd.DataFrame:
    start = next(_FIRST_ROW.finditer(content)).start()
    check_cells(content.count(b",") + content.count(b"\n"), 1, "split the file")
    stream = io.BytesIO(content)
    stream.seek(start)
    cells = pd.read_csv(stream, header=None, low_memory=False, dtype={5: "category"}).dropna(
        how="all"
    )
    table = cells.iloc[:, 6:].add_prefix("x")
    if table.shape[1] >= _FEWEST_FIELDS:
        table = table.iloc[:, : len(_FIELDS)].set_axis([*_FIELDS][: table.shape[1]], axis="columns")
        table = table.mask(
            table.apply(pd.to_numeric, errors="coerce") >= pd.Series(_FIELDS)[table.columns]
        )
        table = table.dropna(axis="columns", how="all")
        notes.append("The columns have EPW's names and codes for gaps. Empty ones were left out.")
    table.insert(0, "time", _times(cells, content.count(b"\n", 0, start), notes))
    return from_frame(table.reset_index(drop=True))


def _times(cells: pd.DataFrame, above: int, notes: list[str]) -> np.ndarray:
    """The start of each row's interval. Hour 1 runs from midnight."""
    parts = cells.iloc[:, :4].apply(pd.to_numeric, errors="coerce").fillna(-1).clip(-1, 9999)
    year, month, day, hour = parts.to_numpy(dtype=np.int64).T
    new_year = (month[1:] == 1) & (month[:-1] == 12) & (np.diff(year) == 1)
    leap_day = ((month == 2) & (day == 29)).any()
    lacks_one = not leap_day and (year[month == 2] % 4 == 0).any()
    if (lacks_one and not new_year.any()) or (np.diff(year).astype(bool) & ~new_year).any():
        year = np.full(len(year), 2000 if leap_day else 2001)
        notes.append(f"The months make a typical year, which was dated {year[0]}.")
    days = pd.to_datetime({"year": year, "month": month, "day": day}, errors="coerce").to_numpy()
    if (faulty := np.isnat(days) | (hour < 0) | (hour > 24)).any():
        raise InputError(f"row {above + 1 + faulty.argmax()} has no valid date and hour")
    hours = pd.Series(days + (hour - (hour.min() > 0)).astype("timedelta64[h]"))
    within = hours.groupby(hours).cumcount().to_numpy()
    return np.asarray(hours + pd.to_timedelta(within * 3600 // (within.max() + 1), unit="s"))
