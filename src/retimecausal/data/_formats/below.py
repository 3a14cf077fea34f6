"""Where a table ends, if another follows it in the same file."""

import re
from collections.abc import Iterator

from retimecausal.data._cells.kinds import is_comment, is_time, is_value, is_word
from retimecausal.data._cells.periods import period, runs_across
from retimecausal.data._formats.delimited import Row

# Fewer rows may be the details of an export, with the table still to come.
_DATED_ROWS, _OTHER_ROWS = 10, 30
_TELLING_CELLS = 12
_MOST_BETWEEN = 500


def first_table(rows: Iterator[Row], notes: list[str]) -> Iterator[Row]:
    """The rows up to the title or the header of a second table."""
    above: set[tuple[str, ...]] = set()
    count = 0
    for last in rows:
        yield last
        if _is_data(cells := _filled(last[1])):
            count += 1
            dated = any(map(period, cells[:3])) or any(map(is_time, cells))
            if count >= (_DATED_ROWS if dated else _OTHER_ROWS):
                break
        elif cells and not is_comment(cells[0]):
            above.add(cells)
            count = count if len(cells) == 1 else 0
    else:
        return

    between: list[Row] = []
    for row in rows:
        number, texts = row
        follows = number == last[0] + 1 and not between
        if follows and (
            texts[0][:1].isdigit() or (texts[-1][-1:].isdigit() and len(texts) == len(last[1]))
        ):
            yield (last := row)
        elif not _is_data(cells := _filled(texts)) and len(between) < _MOST_BETWEEN:
            between.append(row)
        elif _starts_a_table(between, above, last, row):
            break
        else:
            yield from (each for each in between if _filled(each[1]) not in above)
            between = []
            yield (last := row)
    else:
        if not _starts_a_table(between, above, last, None):
            yield from between
            return
    number, title = next((n, cells) for n, texts in between if (cells := _filled(texts)))
    notes.append(
        f"Another table starts in row {number}, with {' '.join(title)[:60]!r}. Only the first was "
        "read; to read the other, save it alone."
    )


def _filled(cells: list[str]) -> tuple[str, ...]:
    return tuple(filter(None, map(str.strip, cells[: 4 * _TELLING_CELLS])))[:_TELLING_CELLS]


def _is_data(cells: tuple[str, ...]) -> bool:
    values = sum(map(is_value, cells))
    if not values or is_comment(cells[0]) or runs_across(cells):
        return False
    return values > 1 or is_value(cells[0]) or any(map(is_time, cells))


def _starts_a_table(
    between: list[Row], above: set[tuple[str, ...]], last: Row, row: Row | None
) -> bool:
    """Whether the rows ``between`` two rows of data are more than remarks, or a new page."""
    rows = [texts for _, texts in between if (own := _filled(texts)) and not is_comment(own[0])]
    filled = list(map(_filled, rows))
    if not any(_is_header(texts, last[1], above) for texts in rows):
        return False
    apart = len(filled) < len(between) or between[0][0] > last[0] + 1 or len(filled[0]) == 1
    if row is None:
        return apart and len(filled) > 2
    if not set(filled) <= above:
        # A row of words amid the data is a fault to report.
        return apart or len(row[1]) != len(last[1])
    # The same header may go on to years or months, which sum up the rows above.
    before, after = _filled(last[1])[0], _filled(row[1])[0]
    coarser = re.fullmatch(r"\d{4}(\D?\d\d)?", after) and len(before) > len(after) + 1
    return bool(coarser and period(before))


def _is_header(texts: list[str], data: list[str], above: set[tuple[str, ...]]) -> bool:
    """Labels without readings are none: a header has names where the ``data`` has values."""
    if len(cells := _filled(texts)) < 2 or cells in above or runs_across(cells):
        return len(cells) > 1
    pairs = zip(map(str.strip, texts[:_TELLING_CELLS]), map(str.strip, data), strict=False)
    return len(set(filter(is_word, cells))) > 1 and any(
        is_word(a) and is_value(b) for a, b in pairs
    )
