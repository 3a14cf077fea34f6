"""From a file's bytes, in any encoding, to its text in UTF-8."""

import codecs
import re

from retimecausal._errors import InputError
from retimecausal.data._wording import option

# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1250", "cp1251", "cp1252", "cp1253", "cp932", "cp949", "gb18030", "big5"]
_SAMPLE = 1 << 18


def as_utf8(content: bytes, encoding: str | None, notes: list[str]) -> bytes:
    """The text without its marks. Large files are mostly plain ASCII, and are then not copied."""
    plain = not encoding and content.isascii() and b"\0" not in content
    text = content[:2000].decode() if plain else _decode(content, encoding, notes)
    controls = re.findall(r"[\x01-\x08\x0e-\x19]", text[:2000])
    if len(controls) + text[:2000].count("\0") > 100 or len(set(controls)) > 5:
        raise InputError(
            "this is not a table in a known format: give delimited text, Excel, JSON, Parquet, "
            "NetCDF, NumPy, Stata, SPSS or MATLAB, and unpack an archive first"
        )
    if not plain:
        content = text.removeprefix("\ufeff").replace("\0", "").encode(errors="replace")
    return content.rstrip(b"\x1a")


def _decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    """Decode by ``encoding``, by the byte-order mark, as UTF-8, or else by a stated guess."""
    declared = encoding or _wide_encoding(content)
    try:
        text = content.decode(declared or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try utf-8, cp1252 or utf-16") from None
    except UnicodeError as error:
        if declared:
            raise InputError(
                f"the file is not valid {declared} ({error}); name its encoding, "
                f"as in {option('encoding', 'cp1252')}"
            ) from None
        text, guess = _guess(content)
        notes.append(
            f"The file is not UTF-8, and was read as {guess}. If names look wrong, use --encoding."
        )
    return text


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # Digits in UTF-16 without a mark have a zero in every other byte.
    even, odd = content[0:400:2], content[1:400:2]
    if odd.count(0) > len(odd) / 2 and not even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 and not odd.count(0) else None


def _guess(content: bytes) -> tuple[str, str]:
    """The text, and the name of the encoding that was taken."""
    lenient = content.decode("utf-8", "surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    if len(re.findall("[\x80-\ud7ff]", lenient)) > len(stray.findall(lenient)):
        patched = stray.sub(lambda m: bytes([ord(m[0]) & 255]).decode("cp1252", "replace"), lenient)
        return patched, "UTF-8 with some cp1252 characters"

    if _is_shift_jis(content[:_SAMPLE].rpartition(b"\n")[0]):
        return content.decode("cp932", "replace"), "cp932"
    # Western text has an accent here and there, which is too little for a detector to go by.
    runs = re.findall(rb"[\x80-\xff]+", content[:_SAMPLE])
    encoding = "cp1252"
    if sum(len(run) for run in runs) > 1.5 * len(runs):
        from charset_normalizer import from_bytes

        words = re.findall(rb"[^,;\t\r\n]*[\x80-\xff][^,;\t\r\n]*", content[:_SAMPLE])
        if best := from_bytes(b" ".join(words), cp_isolation=_CODE_PAGES).best():
            encoding = best.encoding
    return content.decode(encoding, "replace"), encoding


def _is_shift_jis(content: bytes) -> bool:
    """Whether its kana and common kanji stand together. A detector needs more than a header."""
    try:
        runs = re.findall(r"[^\x00-\x7f]+", content.decode("cp932"))
    except UnicodeError:
        return False
    common = sum(0x81 <= letter.encode("cp932")[0] <= 0x98 for run in runs for letter in run)
    letters = sum(map(len, runs))
    return common >= max(0.8 * letters, 3) and letters > 1.3 * len(runs)
