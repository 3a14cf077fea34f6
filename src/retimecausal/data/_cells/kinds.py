"""What the text of a cell stands for: a gap, a number, a time or a word."""

import re
import unicodedata

GAPS = frozenset(
    {"", "-", "--", "---", "–", "—", "−", "?", ":", ".", "..", "...", "\\n", "<na>"}
    | {"na", "n/a", "n.a.", "n.a", "nan", "-nan", "nat", "null", "none", "nil", "missing", "k.a."}
    | {"#n/a", "#na", "#nv", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"}
)

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_YEAR = r"(?:1[7-9]|2[01])\d\d"
_ZONE = r"(?:z|[-+]\d\d(?::?\d\d)?)"
DATE = (
    r"(?i)(?:[a-z]{3,9},? )?(?:"
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/]\d\d?[-/]\d\d(?:\d\d)?|\d\d?\. ?\d\d?\. ?\d\d(?:\d\d)?"
    r"|\d{4}[-/m]\d\d|\d\d?/\d{4}|\d{4}[- :]?q[1-4]|q[1-4][- ]\d{4}|\d{4}-?w\d\d(?:-?[1-7])?"
    rf"|\d{{8}}t\d{{2,6}}(?:[.,]\d+)?{_ZONE}?|{_YEAR}-[0-3]\d\d|{_YEAR}:(?:0?[1-9]|1[0-2])"
    rf"|\d{{4}}[- ]{_MONTH}|\d{{4}}m\d|\d{{4}}[年년] ?\d\d?[月월](?: ?\d\d?[日일])?"
    r"|\d{4}-m\d\d|\d{8}[-:_ ](?:\d{4}|\d{6}|\d\d:\d\d(?::\d\d)?)|\d{10}:\d\d"
    rf"|(?:\d{{1,4}}(?:st|nd|rd|th|\.)?[- /]?)?{_MONTH}[- /]?\d{{1,4}}(?:st|nd|rd|th)?"
    r"(?:,?[- /]\d{2,4})?"
    rf")(?:[t ,_]+\d\d?(?:[:.]\d\d[^;|\t]*|\s?[ap]m|{_ZONE})?)?(?:/(?:\d{{4}}[-\d]{{3}}\S*|p\w+))?"
)
_HOURS = r"(?:\d{1,6}:\d\d:\d\d(?:[.,]\d+)?|\d{1,3}:\d\d)(?: ?[ap]m)?|\d\d? ?[ap]m|\d\d?h\d\d"
ISO_DURATION = r"P(?:\d+D)?T(?:[\d.]+[HMS]){1,3}|P\d+[DW]"
CLOCK = (
    rf"(?i)(?:{_HOURS})(?: ?[-–] ?(?:{_HOURS}))?|-?\d+ days?(?:,? \+?(?:{_HOURS}))?|{ISO_DURATION}"
)
BOUND = r"[<>≤≥＜＞]=? ?"
"""What starts a censored reading."""
_NUMBER = (
    rf"(?i)(?:{BOUND})?[-+−(]?[$€£]?"
    r"(?:(?:\d[\d.,'\s]*|[.,]\d+)(?:e[-+]?\d+)?|inf(?:inity)?)[-)%$€£ ]*"
)
_IS_DATE, _IS_CLOCK, _IS_NUMBER = (re.compile(each).fullmatch for each in (DATE, CLOCK, _NUMBER))
_IS_NO_TIME = re.compile(r"[-+]?\d*\.?\d*|[A-Za-z]{1,2}\d*").fullmatch  # Most cells, and quickly.
_LONGEST = 400


def is_time(cell: str) -> bool:
    return (
        len(cell) < _LONGEST and not _IS_NO_TIME(cell) and bool(_IS_DATE(cell) or _IS_CLOCK(cell))
    )


def is_value(cell: str) -> bool:
    """Whether a cell is a number, in any country's spelling, or a time."""
    return (len(cell) < _LONGEST and bool(_IS_NUMBER(cell))) or is_time(cell)


def have_one_local_time(cells: list[str]) -> bool:
    """Whether ISO dates with offsets are all at one time of day, as local midnights are."""
    return len({cell[10:-6] for cell in cells}) == 1 and all(c[-6:-5] in "+-" for c in cells)


def is_word(cell: str) -> bool:
    return cell.lower() not in GAPS and not is_value(cell)


def is_comment(start: str) -> bool:
    """Whether a line that starts so is a comment. ``#12`` is a label, and ``#N/A`` a gap."""
    marked = start.startswith(("#", "%", "!", "//"))
    return marked and start.lower() not in GAPS and not start[1:].isdigit()


def uncommented(name: str) -> str:
    """The first name of a header that is a comment. In ``# of cases`` the sign is a word."""
    return re.sub(r"^#+ *(?=[^# ])(?!of )", "", name) if is_comment(name) else name


def tidy(label: object) -> str:
    """A name without the differences that nobody can see, or codes that a terminal would obey."""
    if (text := str(label)).isascii() and text.isprintable():
        return text.strip()
    text = re.sub(r"\x1b\[[\d;]*m|[\ufeff\u200b]", "", text)
    return unicodedata.normalize("NFC", re.sub(r"[\x00-\x1f\x7f-\x9f\xa0]+", " ", text).strip())
