"""Find all that a table says about a column's unit: in its heading, beside it and above it."""

import re
from collections.abc import Iterable
from functools import reduce
from math import log10
from typing import Literal, TypeAlias

from hedgerow.data.crops.crop_units import Quantity, Ratio, currency, quantity, ratio, together
from hedgerow.data.crops.headings import columns_of
from hedgerow.data.crops.unit_words import Word, words_of
from hedgerow.data.tables.cells import MISSING, name_and_unit
from hedgerow.data.tables.table import Table
from hedgerow.errors import InputError, listing

Measure: TypeAlias = Literal["yield", "loss", "price", "production", "area"]
UNIT_COLUMNS = ("unit", "units", "uom", "unit_of_measure", "unit_measure")
_EXTENT = re.compile(
    r"(?i)((small|medium|large|marginal|micro|meso|macro|semi|commercial|subsistence|holder|scale"
    r"|plot|field|farm(er)?|village|district|county|state|region(al)?|national|local)\W*)+"
)
"""What `scale` holds where it is the size of a farm or a place, and not of a number."""
_LEADING = ("per", "short", "metric", "sq", "mil", "mill", "mille", "miles", "wan", "arab")
"""They belong to the unit that follows. The last are scales whose size is in doubt."""
_BRACKETED = re.compile(r"[(\[\uff08]([^()\[\]]*)[)\]\uff09]")


def unit_of(table: Table, column: str, measure: Measure) -> str:
    """The column's unit, from all the places that state a part of it. They must agree."""
    label = table.labels[column]
    own = [f"{name}_{end}" for name in (name_and_unit(label)[0], measure) for end in UNIT_COLUMNS]
    stated = [heading_unit(label, measure), *_in_columns(table, own, measure)]
    found = _joined(table, label, [_as_unit(text, measure) for text in stated])
    beside = [_as_unit(text, measure) for text in _in_columns(table, UNIT_COLUMNS, measure)]
    beside += [ratio(text) for text in _in_columns(table, scale_columns(table), None)]
    if measure in ("price", "loss"):
        beside += [
            Ratio(currency(text)) for text in _in_columns(table, currency_columns(table), None)
        ]
        title = title_money(table)
        if title and (title.size != 1 or not (found.amount and found.amount.base)):
            beside.append(Ratio(title))  # A column may have a currency of its own.
    like = measure if measure != "yield" else "yield|area|production"
    if any(re.search(like, key) for key in table.labels if key not in (column, *own)):
        # What stands beside several such columns may be about another of them.
        beside = [
            Ratio(None if found.amount else each.amount, None if found.per else each.per)
            for each in beside
        ]
    return str(_joined(table, label, [found, *beside]))


def heading_unit(label: str, measure: Measure) -> str:
    """The unit in a heading such as "Price, Rs lakh (per t)" or yield_kg_ha, or nothing."""
    bare = " ".join(_BRACKETED.sub(" ", label).replace("_", " ").split())
    bare = re.sub(r"(?i)\b(kg|t|q|bu)(ha|ac)\b", r"\1/\2", bare)
    before, *after = re.split(rf"(?i){measure}(?:e?s\b)?", bare, maxsplit=1)
    parts = [_from_first_unit(before, measure)]
    if after:
        rest = re.sub(r"(?i)^[\s,:-]*(in\b)?", "", after[0]).strip()
        is_unit = re.search(r"(?i)/|\bper\b", rest) or re.match(r"(?i)\W*in\b", after[0])
        # Before the measure, a heading says what it is of. Only words of units count there.
        parts = [" ".join(w.text for w in words_of(before) if _starts_unit(w, measure))]
        if "/" in before:
            parts = [_from_first_unit(before, measure)]
        parts.append(rest if is_unit else _from_first_unit(rest, measure))
    parts += [part.replace("_", " ").strip() for part in _BRACKETED.findall(label)]
    # In "Price per kg (KES)", the amount is written last.
    stated = sorted((p for p in parts if str(ratio(p))), key=lambda part: not ratio(part).amount)
    text = " ".join(stated)
    top, bottom = (found := ratio(text)).amount, found.per
    if top and top.base == top.text.upper():
        return str(Ratio(quantity(top.base), bottom))
    return str(found)


def title_money(table: Table) -> Quantity | None:
    """The currency or scale that a title states, as in "Amounts in Rs lakh" or "(USD '000)"."""
    lines = [line.strip(' ,;\t"') for line in table.preamble.splitlines()]
    texts = [text for line in lines for text in _BRACKETED.findall(line)]
    texts += [text for line in lines for text in re.findall(r"(?i)\bin ([^,;()]+)", line)]
    found = [
        amount
        for text in [*lines, *texts]
        if any(_starts_unit(word, "price") for word in words_of(text))
        and (amount := ratio(text).amount)
        and amount.is_money
    ]
    return _joined(table, "its title", [Ratio(each) for each in found]).amount


def currency_columns(table: Table) -> list[str]:
    subject = "currency|ccy|curr|moneda|moeda|devise|monnaie"
    return columns_of(table, subject, "code|iso|4217|unit|type|symbol|sum|si")


def scale_columns(table: Table, of: str = "sum|si|amounts?") -> list[str]:
    """Those that scale the table's figures. A scale that is not understood is refused."""
    found = []
    for column in columns_of(table, "scale|scaling|multiplier|denomination", f"factor|unit|{of}"):
        cells = {cell for cell in table.text(column) if cell.casefold() not in MISSING}
        is_other = "denomination" in column and not (
            holds_units(cells) or any(map(_is_scale, cells))
        )
        if is_other or all(map(_EXTENT.fullmatch, cells)):
            continue
        table.refuse(
            table.having(
                column, lambda cell: cell.casefold() not in MISSING and not _is_scale(cell)
            ),
            column,
            "which is not understood as a scale. Write it like 1000 or lakh, or rename the column "
            "if it scales nothing",
        )
        found.append(column)
    return found


def _is_scale(cell: str) -> bool:
    """A power of ten in figures or words, with or without a unit."""
    tens = all(log10(word.size).is_integer() for word in words_of(cell) if word.role == "number")
    return tens and (currency(cell) or quantity(cell)).kind != "other"


def holds_units(cells: Iterable[str]) -> bool:
    """Whether a column such as `unit` holds units, and not the ids of insurance units."""
    given = [cell for cell in set(cells) if cell.casefold() not in MISSING]
    named = [
        cell
        for cell in given
        if any(word.is_unit or word.role == "scale" for word in words_of(cell))
        and not re.fullmatch(r"[A-Za-z]?[ -]?(?!000$)[\d -]+|[A-Z]", cell)
    ]
    if len(given) == 1 and re.fullmatch("1(,?000)+", given[0]):
        return True
    return bool(named) and 2 * len(named) >= len(given)


def stated_unit(key: str | None, in_file: str, place: str, measure: Measure) -> str:
    """A source's unit. Its key may say more than the file does, or say what a word means."""
    if not key:
        return in_file
    ours, theirs = _as_unit(key, measure), _as_unit(in_file, measure)
    known = Ratio(
        None if ours.amount and _is_unknown(theirs.amount) else theirs.amount,
        None if ours.per and _is_unknown(theirs.per) else theirs.per,
    )
    if not ours.may_be(known):
        raise InputError(
            f"{place}: the file is in {in_file}, but unit is {key!r}. That key converts nothing: "
            "remove it, or correct the file's heading."
        )
    amount = ours.amount or known.amount
    if amount and known.amount and amount.is_money and amount.size == known.amount.size:
        amount = together(amount, known.amount)
    whole = Ratio(amount, ours.per or known.per)
    return key if whole == ratio(key) else str(whole)


def _is_unknown(part: Quantity | None) -> bool:
    return part is not None and part.kind == "other"


def _as_unit(text: str, measure: Measure) -> Ratio:
    """A weight alone is what a price is for, and an area alone is what a yield or loss is on."""
    found = ratio(text)
    below = {"price": "mass", "yield": "area", "loss": "area"}.get(measure)
    if found.amount and not found.per and found.amount.kind == below:
        return Ratio(None, found.amount)
    return found


def _starts_unit(word: Word, measure: Measure) -> bool:
    if word.role in ("money", "hundredth"):
        is_letter = len(word.text) == 1 and word.text.isalpha()
        return measure in ("price", "loss") and not is_letter
    return word.is_unit or word.role == "scale"


def _from_first_unit(text: str, measure: Measure) -> str:
    """The end of a heading, from where its unit begins. The words before that are its name."""
    words = text.split()
    for at, each in enumerate(words):
        if any(_starts_unit(word, measure) for word in words_of(each)):
            while at and all(
                word.role in ("number", "country", "letter") or word.text.casefold() in _LEADING
                for word in words_of(words[at - 1])
            ):
                at -= 1
            return " ".join(words[at:])
    return next((each for each in words if re.fullmatch("1(,?000)+s?|k", each)), "")


def _in_columns(table: Table, columns: Iterable[str], measure: Measure | None) -> list[str]:
    """The one unit in each of these columns, as far as they hold units."""
    found = []
    for column in filter(table.has, dict.fromkeys(columns)):
        cells = sorted(cell for cell in set(table.text(column)) if cell.casefold() not in MISSING)
        # One word on every row is a unit, even if it is not a known one.
        is_word = bool(measure and len(cells) == 1 and re.fullmatch(r"\D+", cells[0]))
        is_word = is_word and not (table.has("zone") and table.first("zone") == cells[0])
        is_id = column in UNIT_COLUMNS and not (is_word or holds_units(cells))
        if is_id or not cells:
            continue
        first, *others = map(ratio, cells)
        if not all(_is_alike(first, each) for each in others):
            raise InputError(
                f"{table.place}: the rows are in {listing(cells)}. Convert them to one unit, or "
                "keep one with where."
            )
        found.append(cells[0])
    return found


def _is_alike(one: Ratio, other: Ratio) -> bool:
    first, second = (
        [part and (part.base, part.size) for part in (each.amount, each.per)]
        for each in (one, other)
    )
    return first == second


def _joined(table: Table, label: str, units: list[Ratio]) -> Ratio:
    try:
        return Ratio(
            reduce(together, [each.amount for each in units], None),
            reduce(together, [each.per for each in units], None),
        )
    except ValueError as clash:
        raise InputError(
            f"{table.place}: the file gives {label} two units, and {clash}. State one."
        ) from None
