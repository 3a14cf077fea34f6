"""One table, written in many layouts and spellings, reads back as itself."""

import numpy as np
import pandas as pd
import pytest

import retimecausal as rc

NAMES = [
    ["rain", "flow", "temp"],
    ["NO2", "O3", "PM10"],
    ["Niederschlag", "Abfluß", "Luft"],
    ["load_kw", "price", "wind"],
]
SEEDS = range(100, 103)


def draw(rng, freq, periods, sites=()):
    """Three variables at different levels, indexed by time, and by site if there are any."""
    start = pd.Timestamp(int(rng.integers(1975, 2000)), int(rng.integers(1, 13)), 1)
    index = pd.date_range(start, periods=periods, freq=freq, name="time")
    if len(sites):
        index = pd.MultiIndex.from_product([sites, index], names=["site", "time"])
    values = rng.standard_normal((len(index), 3)) + rng.permutation([6, 20, 40])
    return pd.DataFrame(values.round(2), index, NAMES[rng.integers(len(NAMES))])


def text(table, rng, **settings):
    sep, decimal = [(",", "."), (";", ","), ("\t", "."), ("|", "."), (";", ".")][rng.integers(5)]
    ending = rng.choice(["\n", "\r\n"])
    return table.to_csv(sep=sep, decimal=decimal, lineterminator=ending, index=False, **settings)


def assert_reads_as(data, frame, *, dated=True):
    assert sorted(data.names) == sorted(frame.columns)
    np.testing.assert_allclose(data.to_frame()[frame.columns], frame, rtol=1e-12)
    times = frame.index.get_level_values(-1)
    assert data.lengths == (times.nunique(),) * (len(frame) // times.nunique())
    if dated:
        assert list(data.index.get_level_values(-1)) == list(times)


# The frequency, and the columns that spell the time.
SPELLINGS = [
    ("h", {"YEAR": "%Y", "MO": "%-m", "DY": "%-d", "HR": "%-H"}),
    ("h", {"Jahr": "%Y", "Monat": "%m", "Tag": "%d", "Stunde": "%H"}),
    ("h", {"Vuosi": "%Y", "Kk": "%-m", "Pv": "%-d", "Klo": "%H:%M"}),
    ("h", {"a": "%Y", "b": "%-m", "c": "%-d", "d": "%-H"}),
    ("h", {"hh": "%H", "dd": "%d", "mm": "%m", "yy": "%y"}),
    ("h", {"Year": "%Y", "Month": "%m", "Day": "%d", "Time": "%H:%M"}),
    ("h", {"yr": "%Y", "jday": "%-j", "time": "%H%M"}),
    ("h", {"MESS": "%Y%m%d%H"}),
    ("h", {"date": "%Y%m%d", "time": "%H%M"}),
    ("h", {"dato": "%Y%m%d", "kl": "%-H"}),
    ("h", {"when": "%Y%m%d %H%M"}),
    ("h", {"when": "%Y%m%d_%H%M%S"}),
    ("h", {"when": "%y/%m/%d %H:%M"}),
    ("10min", {"YY": "%Y", "MM": "%m", "DD": "%d", "hh": "%H", "mm": "%M"}),
    ("10min", {"year": "%Y", "jday": "%j", "month": "%m", "day": "%d", "hour": "%H", "min": "%M"}),
    ("30min", {"Y": "%Y", "J": "%-j", "AEST": "%H%M"}),
    ("30min", {"begin": "%Y%m%d%H%M"}),
    ("20s", {"d": "%Y%m%d", "z": "%H%M%S"}),
    ("D", {"day": "%-d", "month": "%-m", "year": "%Y"}),
    ("D", {"m": "%-m", "d": "%-d", "y": "%Y"}),
    ("D", {"YEAR": "%Y", "DOY": "%-j"}),
    ("D", {"ano": "%Y", "dia": "%-j"}),
    ("D", {"key": "%Y%m%d"}),
    ("D", {"key": "%Y%j"}),
    ("D", {"key": "%y%m%d"}),
    ("D", {"key": "%d%m%Y"}),
    ("D", {"date": "%y.%m.%d"}),
    ("D", {"date": "%d-%m-%y"}),
    ("D", {"date": "%-m/%-d/%y"}),
    ("B", {"Date": "%Y-%m-%d"}),
    ("B", {"Date": "%d/%m/%y"}),
    ("MS", {"YR": "%Y", "MON": "%-m"}),
    ("MS", {"Année": "%Y", "Période": "%b"}),
    ("MS", {"ym": "%Y%m"}),
    ("MS", {"DATE": "%-m/%-d/%Y"}),
    ("MS", {"DATE": "%d/%m/%Y"}),
    ("MS", {"DATE": "%-m/%-d/%y"}),
    ("QS", {"DATE": "%m/%d/%Y"}),
]


def spelt(times, spelling):
    """``%-d`` has no leading zero, which only some platforms' strftime can do."""
    cells = times.strftime(spelling.replace("%-", "!%"))
    return cells.str.replace(r"!0*(?=\d)", "", regex=True)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("freq", "columns"), SPELLINGS, ids=str)
def test_spellings_of_the_time(freq, columns, saved):
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        frame = draw(rng, freq, 80 if freq == "QS" else 200)
        table = pd.DataFrame({name: spelt(frame.index, each) for name, each in columns.items()})
        table = table.join(frame.reset_index(drop=True))
        lost = np.r_[False, rng.random(len(table) - 2) < 0.15 * (seed % 2), False]
        frame[lost] = np.nan
        newest_first = rng.choice([1, -1])
        assert_reads_as(rc.read(saved(text(table[~lost][::newest_first], rng))), frame)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("site", "variable", "value"),
    [
        ("REF_AREA", "MEASURE", "OBS_VALUE"),
        ("host", "_field", "_value"),
        ("STATION", "ELEMENT", "DATA"),
        ("sensor", "kind", "x"),
        ("Ort", "Größe", "Messwert"),
        ("a", "b", "c"),
    ],
)
def test_long_tables_with_several_keys(site, variable, value, saved):
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        frame = draw(rng, "D", 40, [["north", "south"], [11, 12, 31, 40], [*"ABCDE"]][seed % 3])
        long = frame.reset_index().melt(["site", "time"], var_name="what", value_name="amount")
        long["unit"] = np.where(long["what"] == frame.columns[0], "mm", "other")
        long["flag"] = rng.choice(["", "", "e", "p"], len(long))
        long["source"] = "invented"
        long = long.rename(columns={"site": site, "what": variable, "amount": value})
        long = long.sample(frac=1, random_state=seed)[rng.permutation(long.columns)]
        assert_reads_as(rc.read(saved(text(long, rng))), frame)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("freq", "heading"),
    [
        ("YS", "%Y"),
        ("YS", "%Y [YR%Y]"),
        ("YS", "X%Y"),
        ("MS", "%YM%m"),
        ("MS", "%Y-%m"),
        ("MS", "%Y%m"),
        ("MS", "%b %Y"),
        ("D", "%m/%d/%y"),
    ],
)
@pytest.mark.parametrize("labels", [("Country Name", "Series Name"), ("wo", "was")])
def test_time_across_the_top(freq, heading, labels, saved):
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        frame = draw(rng, freq, 40, ["Aland", "Borduria, Rep."])
        wide = frame.stack().unstack("time").rename_axis(labels)
        wide.columns = wide.columns.strftime(heading)
        if seed % 2:
            wide = wide.astype(str) + rng.choice(["", " ", " p", " be"], wide.shape)
        wide = wide.iloc[:, :: rng.choice([1, -1])].reset_index()
        wide.insert(1, "code", wide[labels[0]].str[:3].str.upper())
        data = rc.read(saved("Invented figures\n\n" * (seed % 3) + text(wide, rng)))
        assert_reads_as(data, frame, dated=freq != "YS")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("code", [-200, -9999, -999.9, -99, -1, 999, 6999, -32768, 1e20, 99.9])
def test_codes_for_gaps(code, saved):
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        frame = draw(rng, "h", 150)
        frame[1:-1] = frame[1:-1].mask(rng.random((148, 3)) < rng.choice([0.03, 0.3, 0.6]))
        table = frame.fillna(code).reset_index()
        assert_reads_as(rc.read(saved(text(table.melt("time") if seed % 2 else table, rng))), frame)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "keys",
    [
        ("id", "day", "beep"),
        ("participant", "dayno", "prompt"),
        ("pid", "day", "k"),
        ("vp", "studientag", "abfrage"),
        ("subject", "session", "t"),
        ("animal", "round", "time"),
        ("subject", "block", "trial"),
    ],
)
def test_two_keys_and_a_count(keys, saved):
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        index = pd.MultiIndex.from_product([[3, 7, 12], range(1, 10), range(1, 7)], names=keys)
        frame = draw(rng, "h", len(index)).set_axis(index)
        assert_reads_as(rc.read(saved(text(frame.reset_index(), rng))), frame)


ABOVE = {
    "a logger's rows": [
        ["TOA5", "Plot", "CR1000", "77", "Std.32", "CPU:x.CR1", "512", "Table1"],
        ["TIMESTAMP", "{0}", "{1}", "{2}"],
        ["TS", "W/m^2", "Volts", "kPa"],
        ["", "Smp", "Avg", "Max"],
    ],
    "codes": [["date", "{0}", "{1}", "{2}"], ["tcode", "5", "2", "1"]],
    "two rows of codes": [
        ["date", "{0}", "{1}", "{2}"],
        ["factors", "0", "1", "0"],
        ["transform", "5", "5", "2"],
    ],
    "scales": [["date", "{0}", "{1}", "{2}"], ["Scale:", "0.1", "10", "2.5"]],
    "one field": [["Price", *["Close"] * 3], ["Ticker", "{0}", "{1}", "{2}"], ["Date", "", "", ""]],
    "one ticker": [["Price", "{0}", "{1}", "{2}"], ["Ticker", *["AB"] * 3], ["Date", "", "", ""]],
    "comments": [["# a remark, with a comma"], ["#"], ["# date", "{0}", "{1}", "{2}"], ["#"]],
    "many comments": [*[['# "quoted; and, more']] * 400, ["date", "{0}", "{1}", "{2}"]],
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rows", ABOVE)
@pytest.mark.parametrize("sep", ",;\t ")
def test_rows_above_the_data(rows, sep, saved):
    frame = draw(np.random.default_rng(100), "D", 60)
    above = [[cell or '""' * (sep == " ") for cell in row] for row in ABOVE[rows]]
    header = "\n".join(map(sep.join, above)).format(*frame.columns)
    assert_reads_as(rc.read(saved(f"{header}\n{frame.to_csv(sep=sep, header=False)}")), frame)


def across(frame, rows, heading, label):
    """A row for each variable and each value of the ``rows``, with the rest of the time on top."""
    long = frame.reset_index().melt("time", var_name=label)
    times = pd.DatetimeIndex(long["time"])
    keys = {name: spelt(times, spelling) for name, spelling in rows.items()}
    long = long.assign(**keys, top=[heading(time) for time in times])
    wide = long.pivot(index=[*keys, label], columns="top", values="value")
    return wide[long.sort_values("time")["top"].unique()].reset_index()


HOUR = pd.Timedelta(hours=1)
DAY, MONTH, YEAR = {"Datum": "%d.%m.%Y"}, {"yr": "%Y", "mo": "%-m"}, {"Year": "%Y"}
GERMAN = [
    "Januar",
    "Februar",
    "März",
    "April",
    "Mai",
    "Juni",
    "Juli",
    "August",
    "September",
    "Oktober",
    "November",
    "Dezember",
]
PARTS_ACROSS = {
    "intervals": ("h", DAY, lambda t: f"{t:%H:%M} - {t + HOUR:%H:%M}"),
    "spans": ("h", DAY, lambda t: f"{t.hour}-{t.hour + 1}"),
    "0130": ("30min", DAY, lambda t: f"{t:%H%M}"),
    "to": ("h", DAY, lambda t: f"{t:%H:%M} to {t + HOUR:%H:%M} (kWh)"),
    "07h": ("h", DAY, lambda t: f"{t:%H}h"),
    "H01": ("h", {"date": "%Y%m%d"}, lambda t: f"H{t.hour + 1:02}"),
    "hours from 0": ("h", {**MONTH, "dy": "%-d"}, lambda t: str(t.hour)),
    "HE 1": ("h", {"day": "%Y-%m-%d"}, lambda t: f"HE {t.hour + 1}"),
    "12 AM": ("h", DAY, lambda t: f"{t:%I %p}".lstrip("0")),
    "half hours": ("30min", DAY, lambda t: f"kWh_{2 * t.hour + t.minute // 30 + 1}"),
    "days": ("D", MONTH, lambda t: str(t.day)),
    "day_01": ("D", {"period": "%Y-%m"}, lambda t: f"day_{t.day:02}"),
    "FLOW1": ("D", {"YEAR": "%Y", "MONTH": "%b"}, lambda t: f"FLOW{t.day}"),
    "M01": ("MS", YEAR, lambda t: f"M{t.month:02}"),
    "German months": ("MS", {"Jahr": "%Y"}, lambda t: GERMAN[t.month - 1]),
    "quarters": ("QS", YEAR, lambda t: f"Q{t.quarter}"),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", PARTS_ACROSS)
def test_a_part_of_the_time_across_the_top(kind, saved):
    freq, rows, heading = PARTS_ACROSS[kind]
    for seed, label in zip(SEEDS, ["Parameter", "was"], strict=False):
        rng = np.random.default_rng(seed)
        frame = draw(rng, freq, 365 if freq == "D" else 144 if freq[-1] == "S" else 240)
        frame.index = pd.date_range(
            "2001-01-13" if freq in ("h", "30min") else "2001",
            periods=len(frame),
            freq=freq,
            name="time",
        )
        wide = across(frame, rows, heading, label)
        wide["Total"] = wide.select_dtypes(float).sum(axis=1).round()
        wide.insert(0, "meter", 4711)
        table = text(wide.sample(frac=1, random_state=seed), rng, na_rep=rng.choice(["", "***"]))
        assert_reads_as(rc.read(saved(table)), frame)


def test_a_meters_day_ends_at_midnight_and_names_its_quantities(saved):
    frame = draw(np.random.default_rng(100), "h", 240).shift(freq="h")
    days = (frame.index - HOUR).normalize().rename("date")
    wide = frame.set_index([days, frame.index.strftime("%H:%M")]).unstack(sort=False)
    assert_reads_as(rc.read(saved(wide.to_csv())), frame)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("key", "heading"),
    [
        ("respondent", "{}{}"),
        ("pid", "{}.{}"),
        ("Teilnehmer", "{}_t{}"),
        ("ID", "W{1}_{0}"),
        ("code", "{} (wave {})"),
        ("country", "{}_200{}"),
        ("nr", "{}_{}"),
    ],
)
def test_waves_across_the_top(key, heading, saved):
    for seed in SEEDS[:2]:
        rng = np.random.default_rng(seed)
        waves, people = [*range(1, seed - 96)], 500 + 3 * np.arange(30)
        frame = draw(rng, "D", len(waves), people).set_axis(["mood", "sleep", "stress"], axis=1)
        wide = frame.unstack("time").sample(frac=1, axis=1, random_state=seed)
        wide.columns = [heading.format(name, time.day) for name, time in wide.columns]
        wide = wide.rename_axis(key).assign(age=rng.integers(20, 70, 30)).reset_index()
        assert_reads_as(rc.read(saved(text(wide, rng))), frame, dated=False)


@pytest.mark.parametrize(
    "leading", [{}, {"id": range(1, 91)}, {"date": pd.date_range("2001", periods=90)}]
)
@pytest.mark.parametrize(
    "names", [[f"x{j}" for j in range(24)], ["a1", "a2", "a3", "b1", "b2", "b3"]]
)
def test_numbered_sensors_are_no_times(leading, names):
    noise = np.random.default_rng(100).standard_normal((90, len(names)))
    frame = pd.DataFrame(noise.cumsum(axis=0) if "id" in leading else noise, columns=names)
    assert rc.read(pd.DataFrame(leading).join(frame, how="right")).names == tuple(names)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("word", ["MM", "*****", "unavailable", "I/O Timeout", "///", "#N/A N/A"])
def test_words_for_gaps(word, saved):
    for seed in SEEDS[:2]:
        rng = np.random.default_rng(seed)
        frame = draw(rng, "h", 100)
        frame[1:-1] = frame[1:-1].mask(rng.random((98, 3)) < [0.05, 0.3, 0.7])
        table = frame.reset_index()
        path = saved(text(table.melt("time") if seed % 2 else table, rng, na_rep=word))
        assert_reads_as(data := rc.read(path), frame)
        assert any(repr(word) in note for note in data.notes)
    with pytest.raises(rc.InputError, match="is not a finite number"):
        rc.read(path, not_na="all")


def test_a_word_for_a_gap_in_the_first_row_makes_no_header(saved):
    rows = [f"{1990 + k} {'MM' if k < 2 else k**2 % 17} {k**3 % 19}" for k in range(30)]
    data = rc.read(saved("\n".join(["year a b", *rows])))
    assert (data.names, data.observed.sum(axis=0).tolist()) == (("a", "b"), [28, 30])


BELOW = {
    "a title": "\n Annual figures\n{header}\n{rows}",
    "no title": "\nyear{sep}mean{sep}sd{sep}n{sep}grade\n1999{sep}1{sep}2{sep}3{sep}A\n",
    "narrower": "\n\nSummary\nname{sep}total\nrain{sep}12\nflow{sep}13\n",
    "a legend": "\nflag{sep}meaning\nA{sep}approved\nP{sep}provisional\n",
}


@pytest.mark.parametrize("kind", BELOW)
@pytest.mark.parametrize(("sep", "steps"), [(",", 20), (";", 400), ("\t", 60)])
def test_a_second_table_below(kind, sep, steps, saved):
    frame = draw(np.random.default_rng(100), "D", steps)
    header, _, rows = (table := frame.to_csv(sep=sep)).partition("\n")
    data = rc.read(saved(table + BELOW[kind].format(header=header, rows=rows, sep=sep)))
    assert_reads_as(data, frame)
    assert any("Another table starts in row" in note for note in data.notes)


def test_labels_without_readings_start_no_table(saved):
    frame = draw(np.random.default_rng(100), "YS", 40, [f"Land {k:02}" for k in range(15)])
    wide = frame.stack().unstack("time").rename_axis(["Country", "Indicator"])
    lines = wide.set_axis(wide.columns.year, axis=1).to_csv().splitlines()
    lines[40:40] = ["", "Atlantis,rain" + "," * 40, "," * 41]
    assert_reads_as(rc.read(saved("\n".join(lines))), frame, dated=False)


def test_a_title_and_a_header_on_each_page(saved):
    frame = draw(np.random.default_rng(100), "D", 90)
    pages = ("Daily readings\n" + frame[at : at + 30].to_csv() for at in (0, 30, 60))
    assert_reads_as(rc.read(saved("\n".join(pages))), frame)


@pytest.mark.parametrize(
    "flag",
    ["{}", "flag", "Güte", "{}_qc", "{} Quality", ("{}", "品質情報"), ("{}", "Qualität")],
    ids=str,
)
def test_flags_beside_each_variable(flag, saved):
    rng = np.random.default_rng(100)
    frame = draw(rng, "h", 100).set_axis(["降水量(mm)", "気温", "風速"], axis=1)
    flags = [pd.Series(rng.choice([1, 5, 8], 100), frame.index) for _ in frame]
    table = pd.concat(
        [c for pair in zip(map(frame.get, frame), flags, strict=True) for c in pair], axis=1
    )
    upper, *lower = flag if isinstance(flag, tuple) else [flag]
    header = ["time," + ",".join(f"{name},{upper.format(name)}" for name in frame)]
    header += [f",,{word}" * 3 for word in lower]
    content = "\n".join([*header, table.to_csv(header=False)])
    encoding = "utf-8" if "ü" in content or "ä" in content else "cp932"
    assert_reads_as(rc.read(saved(content.encode(encoding))), frame)


@pytest.mark.parametrize(
    "extra", [{"OBS_TIME": 700}, {"height": 2.5}, {"obs time": [700, 800, 2400]}, {"QFLAG": [0, 1]}]
)
def test_other_numbers_in_a_long_table(extra, saved):
    rng = np.random.default_rng(100)
    frame = draw(rng, "D", 50)
    long = frame.reset_index().melt("time", var_name="element", value_name="amount")
    long = long.assign(**{name: rng.choice(np.ravel(each), 150) for name, each in extra.items()})
    assert_reads_as(rc.read(saved(text(long, rng))), frame)


@pytest.mark.parametrize("first", ["#", '"#"'])
def test_a_header_that_starts_with_a_hash(first, saved):
    frame = draw(np.random.default_rng(100), "h", 50).add_suffix(" (S/N: 7)")
    table = frame.reset_index().rename(lambda row: row + 1).to_csv()
    assert_reads_as(rc.read(saved(f"Plot Title: the weir\n{first}{table}")), frame)
