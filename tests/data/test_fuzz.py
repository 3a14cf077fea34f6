"""Whatever a file holds, reading it gives a series or an `InputError`."""

import gzip
import io
import json
import re
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy.io import savemat

import retimecausal as rc
from retimecausal.data import screen

pytestmark = pytest.mark.filterwarnings("ignore::retimecausal.DataWarning", "error::RuntimeWarning")

SAMPLES = sorted(Path(__file__).with_name("exports").iterdir())
NAMES = [
    *("time", "date", "year", "month", "day", "hour", "min", "doy", "week", "quarter", "t", "id"),
    *("site", "variable", "value", "event", "count", "beep", "record", "x", "y", "Jan", "#", ""),
    *("2001", "2002", "2003", "2004", "x_1", "x_2", "y_1", "y_2", "x_qc", "flag", "season"),
]
CELLS = [
    *("", " ", "NA", "0", "1", "-1", "2.5", "1,5", "-999", "1e308", "-1e308", "1e-320", "inf"),
    *("9" * 25, "2400", "2021", "20210301", "99999999", "1700000000", "yes", "no", "a", "é", "٣"),
    *("2021-03-01", "0001-01-01", "9999-12-31", "2021-02-30", "01/02/03", "2021-03-01T01:00Z"),
    *("2021-03-01 00:00:00.123456789", "2021Q1", "2021-W60", "Mar", "12:30", "999:59", '"', "#"),
    *("\0", "\r", "\n", ",", ";", "\t", "Total"),
    *("<3.5", ">1e308", "<LOD", "<", "MM", "***", "2023-366", "2023-W53-7", "PT1M", "P999999D"),
    *(
        "1990:01",
        "9 days 25:00:00",
        "2021-03-01 23:59:60 GMT+14",
        "2021-03-01/P1D",
        "Day 3",
        "[",
        "{",
    ),
]
OPTIONS = [
    *[{}] * 12,
    *({role: name} for role in ("time", "id") for name in ("none", "time", "date", "year,month")),
    *({"step": step} for step in ("1d", "1month", "1b", 2)),
    *({"header": rows} for rows in ("none", 1, [1, 2])),
    *({"events": True}, {"year_first": True}, {"day_first": False}, {"decimal": ","}),
    *({"timezone": "Europe/Berlin"}, {"columns": ["rain"]}, {"ignore": ["x"]}, {"value": "value"}),
    *({"separator": "space"}, {"remove_trend": True}, {"variable": "site"}, {"na": 1}),
    *({"log": "all"}, {"difference": "all"}, {"keep": "all"}, {"not_na": "all"}, {"sheet": "x"}),
]


def pick(rng, items):
    return items[rng.integers(len(items))]


def damaged_export(rng):
    lines = pick(rng, SAMPLES).read_bytes().decode("latin-1").splitlines(keepends=True)
    pieces = re.split(r"([,\t \n])", "".join(lines[: pick(rng, [2, 3, 6, 30, 130])]))
    for _ in range(pick(rng, [1, 1, 2, 8])):
        at = rng.integers(min(len(pieces), pick(rng, [20, 10**6])))
        pieces[at] = pick(rng, CELLS + NAMES)
    return "".join(pieces).encode(pick(rng, ["utf-8", "latin-1"]), "replace")


def invented_table(rng):
    rows = np.arange(pick(rng, [1, 2, 5, 24, 60]))
    makers = [
        lambda: rows // pick(rng, [1, 3, 12]) % pick(rng, [4, 12, 999]) + pick(rng, [0, 1, 2000]),
        lambda: rng.standard_normal(len(rows)).round(2),
        lambda: rng.choice([pick(rng, CELLS) for _ in range(pick(rng, [1, 2, 4]))], len(rows)),
        lambda: pd.date_range("2021-03-27", periods=len(rows), freq=pick(rng, "hDB")).strftime(
            pick(rng, ["%Y-%m-%d %H:%M", "%Y%m%d", "%d/%m/%y", "%H:%M", "%H%M"])
        ),
    ]
    columns = [[pick(rng, NAMES), *pick(rng, makers)()] for _ in range(rng.integers(1, 7))]
    sep = pick(rng, ",,; ")
    return "\n".join(sep.join(map(str, row)) for row in zip(*columns, strict=True)).encode()


def invented_headings(rng):
    count, rows = pick(rng, [2, 4, 12, 24, 25, 31, 53]), pick(rng, [1, 3, 30])
    spell = pick(rng, ["{}", "h{}", "x_{}", "{}:00", "w{}_x", "{0}-{0}", "Q{}", "x{0},y{0}"]).format
    makers = [
        lambda: rng.choice([pick(rng, CELLS), "a", "b"], rows),
        lambda: np.arange(rows) + pick(rng, [0, 1, 2000, 9990]),
        lambda: pd.date_range("2021", periods=rows, freq=pick(rng, ["D", "MS"])).astype(str),
    ]
    columns = [[pick(rng, NAMES), *pick(rng, makers)()] for _ in range(rng.integers(4))]
    for name in ",".join(spell(k + 1) for k in range(count)).split(","):
        odd = rng.random(rows) < pick(rng, [0, 0, 0.2])
        columns.append(
            [name, *np.where(odd, pick(rng, ["", "MM", "<1"]), rng.integers(9, size=rows))]
        )
    return "\n".join(",".join(map(str, row)) for row in zip(*columns, strict=True)).encode()


def invented_json(rng):
    def node(depth):
        kind = rng.integers(4) if depth else 3
        if kind == 0:
            return {pick(rng, NAMES + CELLS): node(depth - 1) for _ in range(rng.integers(4))}
        if kind == 1:
            keys = [pick(rng, [*NAMES, "columns", "data", "index"]) for _ in range(3)]
            return [{key: node(depth - 1) for key in keys} for _ in range(pick(rng, [1, 6]))]
        if kind == 2:
            return [node(depth - 1) for _ in range(pick(rng, [0, 2, 6]))]
        return pick(rng, [rng.random(), rng.random(), None, True, 10**30, pick(rng, CELLS)])

    return json.dumps(node(pick(rng, [1, 1, 2, 3]))).encode()


def write_spss(frame, to):
    with TemporaryDirectory() as folder:
        pytest.importorskip("pyreadstat").write_sav(frame, path := Path(folder, "table.sav"))
        to.write(path.read_bytes())


def damaged_binary(rng):
    frame, stream = pd.DataFrame(rng.standard_normal((12, 2)), columns=["x", "y"]), io.BytesIO()
    pick(
        rng,
        [
            frame.to_parquet,
            frame.to_excel,
            frame.to_stata,
            lambda to: write_spss(frame, to),
            lambda to: savemat(to, {"x": frame.to_numpy(), "s": {"t": np.arange(12), "n": "a"}}),
            lambda to: to.write(pa.compress(frame.to_csv().encode(), "zstd", asbytes=True)),
            lambda to: np.save(to, frame),
            lambda to: np.savez(to, x=frame["x"], y=frame["y"]),
            lambda to: to.write(gzip.compress(frame.to_csv().encode())),
            lambda to: to.write(next(p for p in SAMPLES if p.suffix == ".nc").read_bytes()),
        ],
    )(stream)
    content = np.frombuffer(stream.getvalue(), np.uint8).copy()
    content[rng.integers(min(len(content), pick(rng, [200, 10**6])), size=2)] = rng.integers(256)
    return content.tobytes()[: pick(rng, [None, None, None, 9, -9])]


def read_one(make, seed, folder):
    rng = np.random.default_rng(seed)
    paths = [folder / name for name in ("a", "b")[: pick(rng, [1, 1, 1, 2])]]
    for path in paths:
        path.write_bytes(make(rng))
    with suppress(rc.InputError):
        data = rc.read(paths, **pick(rng, OPTIONS))
        with suppress(rc.InputError):
            screen(data, 2)
        return data


@pytest.mark.parametrize(
    ("make", "count"),
    [
        (damaged_export, 80),
        (invented_table, 80),
        (invented_headings, 30),
        (invented_json, 30),
        (damaged_binary, 40),
    ],
)
def test_a_result_or_an_input_error(make, count, tmp_path):
    results = [read_one(make, seed, tmp_path) for seed in range(100, 100 + count)]
    assert {type(result) for result in results} == {rc.TimeSeries, type(None)}
