"""Invented files in the shapes of real exports. In each, rain drives flow two steps later."""

from pathlib import Path

import numpy as np
import pytest

import retimecausal as rc

EXPORTS = Path(__file__).with_name("exports")
# The step, the number of series, the steps in each, and the gaps.
EXPECTED = {
    "annotated_three_sensors.csv": ("1 h", 3, 120, 0),
    "binary_events_missed.csv": ("1 day", 1, 1000, 0),
    "binary_yes_no.csv": ("1 day", 1, 240, 0),
    "business_days.csv": ("1 working day", 1, 500, 0),
    "clock_digits_named.csv": ("1 min", 1, 480, 0),
    "code_200.csv": ("1 h", 1, 240, 42),
    "code_7999.csv": ("1 h", 1, 240, 42),
    "code_shared_duplicate.csv": ("1 h", 1, 240, 104),
    "comment_taken_as_header.txt": ("None", 1, 240, 0),
    "comments_no_header.txt": ("None", 1, 240, 0),
    "days_across.csv": ("1 day", 1, 243, 0),
    "diary_day_beep.csv": ("1", 42, 6, 0),
    "digits_date_colon.csv": ("1 h", 1, 240, 0),
    "digits_start_end.csv": ("30 min", 1, 240, 210),
    "digits_yyyymmdd.txt": ("1 day", 1, 240, 210),
    "digits_yyyymmdd_hh.txt": ("1 h", 1, 240, 0),
    "event_log.csv": ("1 min", 1, 1998, 0),
    "event_log_counts.csv": ("1 min", 1, 1998, 0),
    "gap_word_mm.txt": ("1 h", 1, 240, 25),
    "gap_word_stars.csv": ("1 h", 1, 240, 36),
    "header_hash_logger.csv": ("1 h", 1, 240, 0),
    "hours_across.csv": ("1 h", 1, 240, 0),
    "limit_less_than.csv": ("1 day", 1, 240, 0),
    "logger_record.dat": ("1 h", 1, 240, 0),
    "long_element.csv": ("1 day", 1, 240, 0),
    "long_sdmx.csv": ("1 year", 3, 60, 0),
    "metadata_no_header.epw": ("1 h", 1, 240, 0),
    "month_summaries_*.csv": ("1 month", 1, 240, 0),
    "monthly_us_dates.csv": ("1 month", 1, 240, 0),
    "months_across.tsv": ("1 month", 1, 240, 0),
    "one_file_each_*.csv": ("1 day", 1, 240, 0),
    "panel_two_keys.csv": ("1", 6, 60, 0),
    "parts_year_doy_hhmm.csv": ("5 min", 1, 240, 0),
    "parts_year_mo_dy_hr.csv": ("1 h", 1, 240, 0),
    "parts_year_mon.csv": ("1 month", 1, 240, 0),
    "parts_yy_mm_dd.txt": ("1 h", 1, 240, 210),
    "records.json": ("1 day", 1, 240, 0),
    "repeated_names_quality.csv": ("1 day", 1, 240, 0),
    "second_table_below.csv": ("1 month", 1, 240, 0),
    "stata.dta": ("1 day", 1, 240, 0),
    "station.nc": ("1 day", 1, 240, 0),
    "transform_row.csv": ("1 month", 1, 240, 0),
    "two_digit_year_first.csv": ("1 day", 1, 240, 0),
    "two_header_rows_fields.csv": ("1 day", 1, 240, 0),
    "waves_across.csv": ("1", 240, 4, 0),
    "years_across.csv": ("1 year", 12, 60, 0),
}
LOGGER = "{} (unit S/N: 555, probe S/N: 555)".format
NAMES = {
    "header_hash_logger.csv": [LOGGER("rain, mm"), LOGGER("flow, l/s"), LOGGER("temp, °C")],
    "metadata_no_header.epw": ["x6", "x7", "x8"],
    "month_summaries_*.csv": [f"month_summaries_{name}" for name in ("rain", "flow", "temp")],
    "repeated_names_quality.csv": ["雨rain(mm)", "流量flow(m3/s)", "気温temp(℃)"],
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("pattern", EXPECTED)
def test_an_export_needs_no_option(pattern):
    if pattern.endswith(".nc"):
        pytest.importorskip("xarray")
    data = rc.read(sorted(EXPORTS.glob(pattern)))
    step, series, steps, gaps = EXPECTED[pattern]
    assert (str(data.step), data.lengths) == (step, (steps,) * series)
    assert np.isnan(data.values).sum() == gaps

    names = ["x0", "x1", "x2"] if pattern.startswith("comment") else ["rain", "flow", "temp"]
    names = NAMES.get(pattern, names)
    if pattern.startswith("two_header"):
        names = [f"{field} {name}" for field in ("Close", "Volume") for name in names]
    assert sorted(data.names) == sorted(names)
    windows = data.windows(min(4, steps - 1))
    flow, rain = windows[:, 0, data.names.index(names[1])], windows[..., data.names.index(names[0])]
    correlations = np.ma.corrcoef(np.ma.masked_invalid(np.c_[flow, rain]), rowvar=False)[0, 1:]
    assert correlations.argmax() == 2
