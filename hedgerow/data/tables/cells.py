"""Read one cell of a table: a number, a month, a date or a zone id."""

import math
import re
import unicodedata
from datetime import date, timedelta
from functools import lru_cache

from hedgerow import limits

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "<na>", "nat"})

_MONTHS = (
    "january february march april may june july august september october november december",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "januar februar märz april mai juni juli august september oktober november dezember",
)
_MONTH_OF = {
    name[:length]: number
    for language in _MONTHS
    for number, name in enumerate(language.split(), 1)
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_PLAIN = re.compile(r"[+-]?(\d++\.?\d*+|\.\d++)(e[+-]?\d++)?", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:([,' \u2019])\d{3})(?:\1\d{3})*(\.\d*)?")
_IN_LAKHS = re.compile(r"[+-]?[1-9]\d?(,)(?:\d\d,)+\d{3}(\.\d*)?")
_SWAP_MARKS = str.maketrans(",.", ".,")
_TO_ASCII = str.maketrans("\u2212\uff0d\uff0e\uff0c", "--.,")
"""Python reads the digits of any script, but not their minus sign and marks."""
_STROKED = str.maketrans("\u0111\u0142\u00f8\u0131", "dloi")
_TIME = re.compile(r"[T ]\d{1,2}:\d\d.*$")


def clean(cell: str) -> str:
    """The cell without padding, invisible marks, or a spreadsheet's guard against formulas."""
    if not cell.isascii():
        cell = re.sub("[\u200b\u200e\u200f\ufeff]", "", unicodedata.normalize("NFC", cell))
        cell = re.sub("[\u00a0\u202f\u2009]", " ", cell)
    cell = cell.strip()
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell[1:] if cell[:2] in ("'=", "'+", "'-", "'@") else cell


@lru_cache(maxsize=1 << 17)
def column_key(label: str) -> str:
    """A column's name, whatever its letter case and spacing."""
    return re.sub(r"[\s_-]+", "_", clean(label).casefold())


def zone_id(cell: str) -> str:
    """A zone's id as text, undoing a spreadsheet's 17001.0."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", cell)


@lru_cache(maxsize=1 << 17)
def zone_key(zone: str) -> str:
    """What two spellings of one zone share: case, spacing, punctuation and leading zeros aside."""
    if re.fullmatch(r"\d+|[1-9]\d{0,2}([,. ]\d{3})+", zone):
        return re.sub(r"\D", "", zone).lstrip("0")
    letters = unicodedata.normalize("NFKC", zone).casefold()
    # A minus sign is no hyphen: -1.5_36.5 is not 1.5_36.5.
    letters = re.sub(r"(?<![^\W_])(?<!\w )-(?=\d)", "\u2212", letters)
    words = "".join(" " if unicodedata.category(c)[0] in "PZ" else c for c in letters).split()
    # 1-11 is not 11-1.
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(words)) or zone


def without_accents(key: str) -> str:
    """A zone's key in unaccented Latin letters. The marks of other scripts stay."""
    parted = unicodedata.normalize("NFD", key.translate(_STROKED))
    return unicodedata.normalize("NFC", re.sub("(?<=[a-z])[\u0300-\u036f]+", "", parted))


@lru_cache(maxsize=1 << 17)
def name_and_unit(label: str) -> tuple[str, str]:
    """`ppt` and `inches`, from a heading such as "ppt (inches)"."""
    label = clean(label).replace("\uff08", "(").replace("\uff09", ")")
    found = re.fullmatch(r"(.+?)[\s_]*[(\[]([^(\[]+)[)\]]", label)
    if not found:
        return column_key(label), ""
    # A name that ended in brackets of its own would lose them when it is looked up.
    return column_key(re.sub(r"[(\[]([^(\[]+)[)\]]$", r" \1", found[1])), found[2].strip()


def number(cell: str, decimal: str) -> float | None:
    """The cell's value where the decimal mark is `decimal`; None if it is no finite number."""
    text = cell if cell.isascii() else cell.translate(_TO_ASCII)
    if decimal == ",":
        text = text.translate(_SWAP_MARKS)
    if not _PLAIN.fullmatch(text):
        grouped = _GROUPED.fullmatch(text) or (decimal == "." and _IN_LAKHS.fullmatch(text))
        if not grouped:
            return None
        text = text.replace(grouped[1], "")
    return float(text) if math.isfinite(float(text)) else None


def whole_number(cell: str, lowest: int, highest: int) -> int | None:
    digits = zone_id(cell)
    is_whole = digits.isdecimal() and len(digits) <= limits.DIGITS.most
    return int(digits) if is_whole and lowest <= int(digits) <= highest else None


def crop_year(cell: str) -> int | None:
    """The first year of one written like 2010-11 or 2010/2011."""
    found = re.fullmatch(r"([12]\d{3}) ?[/\u2013-] ?(\d\d|\d{4})", cell)
    return int(found[1]) if found and str(int(found[1]) + 1).endswith(found[2]) else None


def month(cell: str) -> int | None:
    """1 to 12, from a number or a name."""
    return _MONTH_OF.get(cell.casefold().rstrip(".")) or whole_number(cell, 1, 12)


def day(cell: str, day_first: bool) -> date | None:
    """A date with a four-digit year; the first of the month where it has no day."""
    text = zone_id(_TIME.sub("", cell)) if len(cell) > 7 else cell
    if (ordinal := re.fullmatch(r"A?([12]\d{3})-?([0-3]\d\d)", text)) and int(ordinal[2]):
        found = date(int(ordinal[1]), 1, 1) + timedelta(int(ordinal[2]) - 1)
        return found if found.year == int(ordinal[1]) else None
    if compact := re.fullmatch(r"(\d{4})M?(\d\d)(\d\d)?", text):
        text = "-".join(filter(None, compact.groups()))
    parts = re.findall(r"\d+|[^\W\d_]+", text)
    years = [part for part in parts if len(part) == 4 and part.isdecimal()]
    if len(years) != 1 or len(parts) not in (2, 3):
        return None
    rest = [part for part in parts if part != years[0]]
    if len(rest) == 1:
        rest.append("1")
    elif rest[0].isdecimal() and (not rest[1].isdecimal() or (day_first and parts[0] != years[0])):
        rest.reverse()
    try:
        return date(int(years[0]), month(rest[0]) or 0, int(rest[1]))
    except (ValueError, OverflowError):
        return None


UNSTATED = "unstated"
"""Stands for the unit of an export that comes in several and does not say which."""
