"""Turn columns of cells into numbers, however they are spelt."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from retimecausal._errors import InputError
from retimecausal.data._cells.kinds import BOUND, GAPS
from retimecausal.data._cells.table import has_comma, holds_dates, is_text
from retimecausal.data._wording import counted, listed, option

_PLAIN = r"[-+]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]+)?|inf(?:inity)?)"
_RESPELLINGS = {
    rf"^{BOUND}(.*\d)(?: ?[a-z]{{1,2}})?$": r"\1",
    r"^[−–]": "-",
    r"^([-(]?)[$€£] ?| ?[$€£%]$": r"\1",
    r"^\((.+)\)$": r"-\1",
    r"^(.+)-$": r"-\1",
    "^true$": "1",
    "^false$": "0",
}
_WORDS = "true$|false$|inf"
_NO_LIMIT = r"< ?(?:lod|loq|dl|mdl|ql|rl|bg|ng)|bdl|bql|blq|bloq"
_FEW = 1000
_TELLING_COLUMNS = 30
_OTHER = {".": ",", ",": "."}

Sides = Mapping[str, NDArray[np.int8]]
"""For some columns: -1 in the rows whose reading is below the cell's number, and 1 if above."""


class NumberReader:
    """Reads the columns of one table, which settles between them what the decimal mark is."""

    def __init__(
        self,
        table: pd.DataFrame,
        decimal: str | None,
        na: Sequence[object],
        *,
        not_na: Sequence[object] = (),
        sides: Sides | None = None,
    ) -> None:
        if decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark is '.' or ',', not {decimal!r}")
        self._table, self._decimal, self.rows = table, decimal, table.index
        self._sides, self._words_are_gaps = dict(sides or {}), "all" not in not_na
        self._gap_words: dict[str, dict[str, int]] = defaultdict(dict)
        self._given = {str(code).strip().lower() for code in na}
        self._gaps = sorted(GAPS | self._given)
        codes = [code.replace(",", ".") for code in self._gaps]
        self._codes = [float(code) for code in codes if re.fullmatch(_PLAIN, code)]
        self.texts = [n for n, dtype in table.dtypes.items() if isinstance(dtype, pd.StringDtype)]
        texts = [table[name] for name in self.texts]
        self._marks = {"."}
        if commas := [column for column in texts if has_comma(column)]:
            # Each search has a fixed cost, so the columns without commas are searched as one.
            others = [column for column in texts if not has_comma(column)]
            pools = commas[:_TELLING_COLUMNS] + ([pd.concat(others)] if others else [])
            self._marks = {mark for c in pools if (mark := _evident_mark(_respell(c.dropna())))}
        self._read: dict[str, tuple[NDArray[np.float64], pd.Series]] = {}
        self._numeric: dict[str, bool] = {}
        self._distinct: dict[str, tuple[NDArray[np.intp], pd.Index]] = {}
        # Taking thousands of columns from pandas one by one costs more than parsing them did.
        floats = table.select_dtypes(np.float64)
        block = floats.to_numpy(dtype=float).T
        if self._codes:
            block = np.where(np.isin(block, self._codes), np.nan, block)
        self._floats = dict(zip(floats.columns, block, strict=True))

    def distinct(self, name: str) -> tuple[NDArray[np.intp], pd.Index]:
        """A column's distinct cells in their order, after each row's position among them."""
        if name not in self._distinct:
            self._distinct[name] = _factorized(pd.Index(self._table[name]))
        return self._distinct[name]

    def is_numeric(self, name: str) -> bool:
        """Whether the column holds numbers, give or take some stray words."""
        if name in self._floats:
            return True
        if not is_text(self._table[name]):
            return self._table[name].dtype.kind in "biuf"
        if name not in self._numeric:
            if holds_dates(self._table[name]) or self._only_names(name):
                return self._numeric.setdefault(name, False)
            values, words = self._parse(name)
            numbers = values[~np.isnan(values)]
            mostly = words.empty or len(numbers) > len(words)
            varied = len(np.unique(numbers))
            # "<18", "18-65" and ">65" are classes.
            sides = self.sides(name)
            bounds = sides.any() and sides[~np.isnan(values)].all()
            classes = bounds and (len(words) or np.ptp(sides) > 1)
            scattered = varied > max(2, words.nunique())
            self._numeric[name] = (mostly or scattered) and not classes
        return self._numeric[name]

    def _only_names(self, name: str) -> bool:
        """Whether it is a few labels that start with a letter, and so needs no parsing."""
        cells = self.distinct(name)[1]
        labels = {cell.lower() for cell in cells[:_FEW].tolist()} - set(self._gaps)
        worded = all(label[0].isalpha() and not re.match(_WORDS, label) for label in labels)
        return len(cells) < _FEW and bool(labels) and worded

    def without_gaps(self, name: str) -> pd.Series:
        """The column, with every spelling of a gap in its text made blank."""
        column = self._table[name]
        return column.mask(column.str.lower().isin(self._gaps), "") if is_text(column) else column

    def without_codes(self, name: str) -> pd.Series:
        """The column, with only the user's codes made blank: "none" can be one of two words."""
        column = self._table[name]
        return column.mask(column.str.lower().isin(self._given), "") if is_text(column) else column

    def lenient(self, name: str) -> NDArray[np.float64]:
        """The column's numbers, with NaN for all else."""
        return self._floats[name] if name in self._floats else self._parse(name)[0]

    def strict(self, name: str) -> NDArray[np.float64]:
        """The column's numbers, with NaN for gaps and words that recur. All else is reported."""
        if name in self._floats and not np.isinf(self._floats[name]).any():
            return self._floats[name]
        values, words = self._parse(name)
        if len(words) and self._words_are_gaps:
            lower = words.str.lower()
            known = self._recurring | _recurring(Counter(lower.tolist()))
            for _, cells in words[lower.isin(known)].groupby(lower):
                self._gap_words[cells.iloc[0]][name] = len(cells)
            words = words[~lower.isin(known)]
        faults = words if len(words) else self._table[name][np.isinf(values)]
        if len(faults):
            cell = str(faults.iloc[0])
            more = f" (nor are {len(faults) - 1:,} more of its cells)" if len(faults) > 1 else ""
            raise InputError(
                f"row {faults.index[0]}, column {name!r}: {cell!r} is not a finite number{more}; "
                f"correct it, or make it a gap with {option('na', cell)}"
            )
        return values

    def sides(self, name: str) -> NDArray[np.int8]:
        """Which cells are censored: -1 for ``<3.5`` or ``<LOD``, 1 for ``>200``, and else 0."""
        if name not in self._sides:
            if name in self._floats or not is_text(self._table[name]):
                return np.zeros(len(self.rows), np.int8)
            rows, distinct = self.distinct(name)
            cells = pd.Series(distinct).str.lower()
            below, above = (
                (cells.str.match(each) & ~cells.isin(self._gaps)).to_numpy(dtype=np.int8)
                for each in (rf"(?:[<≤＜]=? ?[-−.,\d]|(?:{_NO_LIMIT})$)", r"[>≥＞]=? ?[-−.,\d]")
            )
            self._sides[name] = (above - below)[rows]
        return self._sides[name]

    def may_be_censored(self, name: str) -> bool:
        return name in self._sides or name not in self._floats

    def describe(self) -> list[str]:
        """The words that `strict` has taken for gaps."""
        return [
            f"The word {word!r} recurs among numbers, and was taken for a gap in "
            f"{counted(sum(counts.values()), 'cell')} of {listed(counts)}."
            for word, counts in self._gap_words.items()
        ]

    @cached_property
    def _recurring(self) -> set[str]:
        columns = (self._parse(name)[1] for name in filter(self.is_numeric, self.texts))
        return _recurring(Counter(word for each in columns for word in each.str.lower().tolist()))

    def _parse(self, name: str) -> tuple[NDArray[np.float64], pd.Series]:
        """The numbers, and the cells that are neither numbers nor gaps."""
        if name not in self._read:
            column = self._table[name]
            if is_text(column):
                rows, cells = self.distinct(name)
                firsts = column.index[
                    np.searchsorted(np.maximum.accumulate(rows), range(len(cells)))
                ]
                values, words = self._parse_text(pd.Series(cells, firsts, name=name).str.lower())
                values, words = values[rows], words[rows]
            else:
                values = column.to_numpy(dtype=float, na_value=np.nan)
                words = np.zeros(len(column), dtype=bool)
            # A code such as -999.9 must be compared at the precision it was stored in.
            codes = np.array(self._codes, np.float32 if _is_single(column) else float)
            values = np.where(np.isin(values, codes), np.nan, values) if self._codes else values
            self._read[name] = values, column if words.all() else column[words]
        return self._read[name]

    def _parse_text(self, cells: pd.Series) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        cells = cells.mask(cells.isin(self._gaps))
        if self._decimal != "," and self._marks != {","}:
            try:
                return _floats(cells), np.zeros(len(cells), dtype=bool)
            except pa.ArrowInvalid:
                pass
        cells = cells.mask(cells.str.fullmatch(_NO_LIMIT).fillna(False))
        spelt = _respell(cells)
        mark = self._decimal or _evident_mark(spelt) or self._usual_mark(spelt)
        grouped = spelt.str.fullmatch(
            rf"[-+]?[1-9]\d{{0,2}}(?:[{_OTHER[mark]} '’]\d{{3}})+(?:[{mark}]\d*)?"
        ).fillna(False)
        spelt = spelt.mask(grouped, spelt.str.replace(f"[{_OTHER[mark]} '’]", "", regex=True))
        if mark == ",":
            foreign = spelt.str.fullmatch(r"[^e]*\.[^e]*").fillna(False)
            spelt = spelt.mask(foreign).str.replace(",", ".", regex=False)
        valid = spelt.str.fullmatch(_PLAIN).fillna(False)
        return _floats(spelt.where(valid)), (cells.notna() & ~valid).to_numpy(dtype=bool)

    def _usual_mark(self, cells: pd.Series) -> str:
        """The mark of the other columns, for one that does not show its own."""
        doubtful = cells[cells.str.fullmatch(r"[-+]?\d{1,3},\d{3}").fillna(False)]
        if len(self._marks) == 1 or doubtful.empty:
            return "," if self._marks == {","} else "."
        raise InputError(
            f"row {doubtful.index[0]}, column {cells.name!r}: the comma in {doubtful.iloc[0]!r} "
            f"may mark decimals or thousands; give the decimal mark, as in {option('decimal', ',')}"
        )


def _recurring(counts: Counter[str]) -> set[str]:
    """A word seen once may be a typing error, and "12 kg" is a number that was not understood."""
    return {word for word, n in counts.items() if n > 1 and re.fullmatch(r"\D+|#?[a-z]{3}.*", word)}


def _is_single(column: pd.Series) -> bool:
    return getattr(column.dtype, "numpy_dtype", column.dtype) == np.float32


def _factorized(cells: pd.Index) -> tuple[NDArray[np.intp], pd.Index]:
    ordered = cells.dtype.kind in "fM" and cells.is_monotonic_increasing
    if ordered and cells.is_unique:
        return np.arange(len(cells)), cells
    if ordered or not isinstance(cells, pd.DatetimeIndex):
        codes, distinct = cells.factorize(use_na_sentinel=False)
        return codes, distinct
    # Times repeat, and a hash table with room for every row is several times slower.
    codes, ticks = pd.factorize(cells.asi8, size_hint=_FEW)
    return codes, cells[a_row_of_each(codes, len(ticks))]


def a_row_of_each(groups: NDArray[np.intp], count: int) -> NDArray[np.intp]:
    rows = np.empty(count, dtype=np.intp)
    rows[groups] = np.arange(len(groups))
    return rows


def _floats(cells: pd.Series) -> NDArray[np.float64]:
    return np.asarray(pa.array(cells).cast(pa.float64()).to_numpy(zero_copy_only=False))


def _respell(cells: pd.Series) -> pd.Series:
    """Undo the typography of numbers: wide digits, currency signs, accountants' negatives."""
    if cells.str.contains(r"[^ -~]").any():
        cells = cells.str.normalize("NFKC")
    if cells.str.contains(r"[^-\d.,]|-$").any():
        for pattern, replacement in _RESPELLINGS.items():
            cells = cells.str.replace(pattern, replacement, regex=True)
    return cells


def _evident_mark(cells: pd.Series) -> str | None:
    """The decimal mark that most cells prove. ``1,234`` proves nothing; ``1,23`` does."""
    votes = {}
    for mark, other in _OTHER.items():
        proofs = (
            rf"\d*[{mark}](?:\d\d?|\d{{4,}})",
            rf"(?:0?|\d{{4,}})[{mark}]\d+",
            rf"\d{{1,3}}(?:[{other} '’]\d{{3}})+[{mark}]\d+",
            rf"\d{{1,3}}(?:[{other}]\d{{3}}){{2,}}",
        )
        votes[mark] = cells.str.fullmatch(rf"[-+]?(?:{'|'.join(proofs)})(?:e[-+]?\d+)?").sum()
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None
