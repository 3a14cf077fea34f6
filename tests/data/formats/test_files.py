"""However a table is saved, it gives the clean table's values, or a message with the cause."""

import bz2
import gzip
import re
import sys
import unicodedata
import zipfile

import numpy as np
import pandas as pd
import pytest

import retimecausal as rc
from retimecausal.data import Step, _limits


def assert_same(data, clean):
    assert data.names == tuple(clean.columns)
    np.testing.assert_allclose(data.values, clean.to_numpy(), rtol=1e-14)
    assert list(data.index) == list(clean.index)
    assert data.step == Step(6, "h")


def below_header(text, row):
    return text.replace("\n", f"\n{row}\n", 1)


def numbers_as(frame, spell, sep=";"):
    return frame.map(lambda v: "" if np.isnan(v) else spell(v)).to_csv(sep=sep)


SWAP = str.maketrans(",.", ".,")
SPELLINGS = {
    "bom": lambda f: f.to_csv().encode("utf-8-sig"),
    "utf-16": lambda f: f.to_csv(sep="\t").encode("utf-16"),
    "utf-16 without a mark": lambda f: f.to_csv().encode("utf-16-le"),
    "cp1252": lambda f: f.to_csv().encode("cp1252"),
    "decomposed accents": lambda f: unicodedata.normalize("NFD", f.to_csv()),
    "gzip": lambda f: gzip.compress(f.to_csv().encode()),
    "bzip2 at its fastest": lambda f: bz2.compress(f.to_csv().encode(), 1),
    "crlf": lambda f: f.to_csv(lineterminator="\r\n"),
    "cr": lambda f: f.to_csv(lineterminator="\r"),
    "pipes": lambda f: f.to_csv(sep="|"),
    "spaces": lambda f: f.to_csv(sep=" ", na_rep="NA").replace(" -", "   -"),
    "sep line": lambda f: "sep=;\n" + f.to_csv(sep=";"),
    "all quoted": lambda f: f.to_csv(quoting=1),
    "padded": lambda f: f.to_csv().replace(",", " , "),
    "trailing separator": lambda f: f.to_csv(lineterminator=",\n"),
    "decimal comma": lambda f: f.to_csv(sep=";", decimal=","),
    "quoted decimal comma": lambda f: f.to_csv(decimal=","),
    "thousands commas": lambda f: numbers_as(f, "{:,.2f}".format, ","),
    "thousands points": lambda f: numbers_as(f, lambda v: f"{v:,.2f}".translate(SWAP)),
    "thousands spaces": lambda f: numbers_as(f, lambda v: f"{v:_.2f}".replace("_", "\xa0")),
    "typographic minus": lambda f: numbers_as(f, lambda v: str(v).replace("-", "−")),
    "accounting": lambda f: numbers_as(f, lambda v: f"(${-v})" if v < 0 else f"${v}"),
    "spreadsheet errors": lambda f: f.to_csv(na_rep="#DIV/0!"),
    "title": lambda f: "Readings, January 2024\n\n" + f.to_csv(),
    "details": lambda f: "Station,11402\nExported,2024-02-01\nHeight,656.2\n" + f.to_csv(),
    "numeric details": lambda f: "Site,A,,\nLat,47.7,,\nLon,10.3,,\nAlt,656.2,,\n" + f.to_csv(),
    "group names": lambda f: ",Air,Water,\n" + f.to_csv(),
    "units": lambda f: below_header(f.to_csv(), "UTC,°C,m³/s,%"),
    "dashes for units": lambda f: below_header(f.to_csv(), ",-,-,-"),
    "empty rows": lambda f: f.to_csv().replace("\n2024-01-05", "\n\n,,,\n  \n2024-01-05"),
    "total": lambda f: f.to_csv() + "Total,1,2,3\n,,,\nSource: the gauge\n",
    "two files joined": lambda f: f[:30].to_csv() + f[30:].to_csv(),
    "shuffled": lambda f: f.sample(frac=1, random_state=0).to_csv(),
    "unnamed index": lambda f: f.reset_index().to_csv(),
    "row numbers from R": lambda f: f.reset_index().to_csv(index_label=False),
    "unnamed time": lambda f: f.rename_axis(None).to_csv(),
    "text column": lambda f: f.assign(status=["ok", "checked;\nfine"] * 40).to_csv(),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spelling_of_a_text_file(spelling, clean, saved):
    assert_same(rc.read(saved(SPELLINGS[spelling](clean))), clean)


def test_workbook_with_a_title_and_a_second_sheet(clean, tmp_path):
    path = tmp_path / "book.XLSX"
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        pd.DataFrame({"About": ["an export"]}).to_excel(book, sheet_name="Notes")
        clean.to_excel(book, sheet_name="Data", startrow=2, startcol=1)
        book.sheets["Data"]["A1"] = "January"
        (clean[:20] + 1).to_excel(book, sheet_name="Other")
    assert_same(rc.read(path), clean)
    assert_same(rc.read(path, sheet="Other"), clean[:20] + 1)
    with pytest.raises(rc.InputError, match="did you mean 'Data'"):
        rc.read(path, sheet="Dat")


def test_parquet_and_zip(clean, tmp_path):
    clean.to_parquet(tmp_path / "table.parquet")
    assert_same(rc.read(tmp_path / "table.parquet"), clean)
    with zipfile.ZipFile(tmp_path / "table.zip", "w") as archive:
        archive.mkdir("export")
        archive.writestr("export/table.csv", clean.to_csv())
    assert_same(rc.read(tmp_path / "table.zip"), clean)
    with zipfile.ZipFile(tmp_path / "table.zip", "a") as archive:
        archive.writestr("other.csv", clean.to_csv())
    with pytest.raises(rc.InputError, match=r"'other\.csv'; unpack it"):
        rc.read(tmp_path / "table.zip")


def test_a_workbook_that_needs_another_library_names_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "odf", None)
    with zipfile.ZipFile(tmp_path / "book.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", "<document-content/>")
    with pytest.raises(rc.InputError, match=r"retimecausal\[ods\]"):
        rc.read(tmp_path / "book.ods")


def test_a_sheet_is_refused_where_there_are_none(clean, saved, tmp_path):
    np.save(tmp_path / "table.npy", clean)
    for source in (saved(clean.to_csv()), tmp_path / "table.npy", clean):
        with pytest.raises(rc.InputError, match="no sheet 'Data'"):
            rc.read(source, sheet="Data")


def test_numpy_files(tmp_path):
    values = np.arange(60.0).reshape(2, 10, 3)
    np.save(tmp_path / "stack.npy", values)
    stack = rc.read(tmp_path / "stack.npy", na=7, step="1h")
    assert (stack.lengths, stack.step) == ((10, 10), Step(1, "h"))
    assert np.argwhere(~stack.observed).tolist() == [[2, 1]]
    np.savez(tmp_path / "list.npz", values[0], values[1, :4])
    assert rc.read(tmp_path / "list.npz").lengths == (10, 4)
    np.savez(tmp_path / "named.npz", data=values[0], truth=np.eye(3))
    with pytest.raises(rc.InputError, match="--sheet"):
        rc.read(tmp_path / "named.npz")
    assert rc.read(tmp_path / "named.npz", sheet="data").values.shape == (10, 3)


def test_pickled_objects_are_not_loaded(tmp_path):
    np.save(tmp_path / "objects.npy", np.array([{"a": 1}], dtype=object))
    with pytest.raises(rc.InputError, match="NumPy"):
        rc.read(tmp_path / "objects.npy")


@pytest.mark.parametrize("header", ["", "0,1,2\n", "a,b,c\n", "# a,b,c\n"])
def test_no_row_of_data_is_taken_for_a_header(header, saved):
    data = rc.read(saved(header + "7,1,5\n2,NA,1\n4,4,9\n,,\n\n1,0,3\n"))
    expected = [[7, 1, 5], [2, np.nan, 1], [4, 4, 9], [np.nan] * 3, [1, 0, 3]]
    np.testing.assert_array_equal(data.values, expected)


def test_stations_may_be_named_by_numbers(clean, saved):
    clean.columns = ["59", "77", "119"]
    assert_same(rc.read(saved(clean.to_csv())), clean)
    assert_same(rc.read(saved(clean.rename_axis(None).to_csv())), clean)


def test_a_guessed_encoding_is_reported_and_can_be_overruled(saved):
    path = saved("Температура,Давление\n1,2\n3,5\n".encode("koi8-r"))
    assert any("--encoding" in note for note in rc.read(path).notes)
    assert rc.read(path, encoding="koi8-r").names == ("Температура", "Давление")


def test_a_comma_before_three_digits_needs_the_decimal_mark(saved):
    path = saved("a;b\n1,234;5\n2,500;7\n")
    with pytest.raises(rc.InputError, match=r"row 2, column 'a'.*--decimal"):
        rc.read(path)
    assert rc.read(path, decimal=",").values[0, 0] == 1.234
    assert rc.read(path, decimal=".").values[0, 0] == 1234
    assert rc.read(saved("a;b\n1,234;0,5\n2,500;7\n")).values[0, 0] == 1.234


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("a,b\n", "no rows"),
        ("a,a\n1,2\n3,4\n", "more than one column is named 'a'"),
        ("a,b\n1,2\n3,4,5\n6,7\n", "row 3 has 3 cells"),
        ('a,b\n1,2\n3,"4\n5,6\n7,8\n9,1\n', "row 3 opens a quotation mark"),
        ("a,b\noops,2\n3,4\n5,6\n7,8\n", "row 2, column 'a': 'oops'"),
        ("a,b\n1,2\noops,4\n5,6\n7,8\n", "row 3, column 'a': 'oops'"),
        ("day,b\n2024-01-01,2\nsoon,4\n2024-01-03,6\n2024-01-04,8\n", "row 3, column 'day'"),
        ("a,b\n1,2\n\n3,4\n5,1e999\n", "row 5, column 'b'"),
        ("a,b\nx,y\nz,w\n", "no numbers"),
        (bytes(range(32)) * 100, "not a table"),
        (b"PK\x03\x04 cut short", "cannot read"),
        (b"PAR1\0 cut short", "Parquet"),
    ],
)
def test_a_faulty_file_gets_its_cause(content, message, saved):
    with pytest.raises(rc.InputError, match=re.escape(message)):
        rc.read(saved(content))


def test_an_absent_file(tmp_path):
    with pytest.raises(rc.InputError, match="no such file"):
        rc.read(tmp_path / "absent.csv")


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(_limits.MAX_FILE_BYTES + 1)
    with pytest.raises(rc.InputError, match="limit of 2 GB"):
        rc.read(tmp_path / "huge.csv")


def test_the_real_gauge_export(real_data):
    data = rc.read(real_data("gauges/data_kempten.csv") / "gauges/data_kempten.csv")
    assert data.names == ("Mittelwert", "Maximum", "Minimum")
    assert (data.lengths, data.step) == ((3 * 365,), Step(1, "day"))
    assert data.values[[0, -1]].tolist() == [[12.2, 20.3, 10.6], [28.2, 30.6, 25.9]]


def test_the_real_flood_file(real_data):
    name = "causalrivers/product/rivers_ts_flood.csv"
    data, plain = rc.read(real_data(name) / name), pd.read_csv(real_data(name) / name, index_col=0)
    assert (data.names, data.step) == (tuple(plain.columns), Step(15, "min"))
    np.testing.assert_allclose(data.values, plain.to_numpy())


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_the_bulk_parser_agrees_with_reading_row_by_row(spelling, clean, saved, monkeypatch):
    path = saved(SPELLINGS[spelling](clean))
    quick = rc.read(path)
    monkeypatch.setattr("retimecausal.data._formats.bulk.parse", lambda *_: None)
    slow = rc.read(path)
    pd.testing.assert_frame_equal(quick.to_frame(), slow.to_frame(), check_exact=True)
    assert quick.notes == slow.notes


def test_what_follows_the_first_rows_is_read_with_the_same_care(saved):
    start = "a;b\n" + "1;2\n3;5\n" * 900
    assert rc.read(saved(start + "1,5;2,25\n")).values[-1].tolist() == [1.5, 2.25]
    with pytest.raises(rc.InputError, match="row 1803, column 'b': 'oops'"):
        rc.read(saved(start + "\n1;oops\n2;3\n"))


def test_the_header_can_be_named_or_denied(saved):
    path = saved("# three plain words\n" + "1 2 4\n3 5 1\n" * 5)
    assert any("--header none" in note for note in rc.read(path).notes)
    assert rc.read(path, header="none").names == ("x0", "x1", "x2")
    path = saved("air,,water\nwind,heat,level\nm/s,K,m\n" + "1,2,4\n3,5,1\n" * 5)
    assert rc.read(path, header=[1, 2]).names == ("air wind", "air heat", "water level")
    assert rc.read(path, header=3).names == ("m/s", "K", "m")
    with pytest.raises(rc.InputError, match="counted from 1"):
        rc.read(path, header=0)


def test_too_many_variables_are_refused_from_the_first_rows(saved):
    row = ",".join(["1.5"] * 3000) + "\n"
    path = saved(row * 20 + '"a fault that is never reached')
    with pytest.raises(rc.InputError, match="3,000 columns is past the limit of 2,000"):
        rc.read(path, max_variables=2000)
    assert rc.read(saved(row * 20), max_variables=2000, columns=["x7"]).names == ("x7",)


def test_a_packed_file_past_the_limit_is_refused_unpacked(saved):
    block = gzip.compress(b"1,2,3,4\n" * 2**20)
    with pytest.raises(rc.InputError, match="going by its first part"):
        rc.read(saved(block * 100))


@pytest.mark.parametrize("fit", [rc.discover, lambda path: rc.ReTimeCausal().fit(path)])
def test_a_fit_refuses_a_wide_file_from_its_first_rows(saved, fit):
    row = ",".join(["1.5"] * 2100) + "\n"
    with pytest.raises(rc.InputError, match="past the limit of 2,000 variables"):
        fit(saved(row * 400 + '"a fault that a full reading would meet'))
