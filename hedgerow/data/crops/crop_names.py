"""Which crop a table is about, and whether two names are of one crop."""

import re
import unicodedata
from collections.abc import Iterable
from functools import partial

from hedgerow.data.crops.headings import columns_of
from hedgerow.data.tables.cells import MISSING
from hedgerow.data.tables.table import Table
from hedgerow.errors import InputError, listing

_CROPS = """
    alfalfa almond apple banana barley bean buckwheat cabbage cashew cassava castor cereal chickpea
    chilli cocoa coconut coffee cotton cowpea flax fonio grape groundnut hay jute lentil linseed
    maize mango millet mustard oat oilseed onion orange pea pigeonpea plantain potato pulse quinoa
    rapeseed rice rubber rye safflower sesame sorghum soybean sugarbeet sugarcane sunflower tea teff
    tobacco tomato triticale wheat yam
    avocado cardamom coriander cumin garlic ginger guar lupin mothbean mungbean papaya pineapple
    sisal taro turmeric urad
""".split()  # noqa: SIM905
_SAME = {
    "corn|ma[ií]z|maïs|milho": "maize",
    "paddy|arroz|riz": "rice",
    "jowar|milo|sorgh?o": "sorghum",
    "trigo|blé": "wheat",
    "soya?( ?beans?)?|soja": "soybean",
    "peanuts?|ground nuts?": "groundnut",
    "bajra": "pearl millet",
    "ragi": "finger millet",
    "chick peas?|bengal gram": "chickpea",
    "pigeon peas?|arhar|tur": "pigeonpea",
    "(moong|mung)( ?beans?)?|green ?grams?": "mungbean",
    "black ?grams?|urd": "urad",
    "red ?grams?|toor": "pigeonpea",
    "chana": "chickpea",
    "masoor|masur": "lentil",
    "moth beans?": "mothbean",
    "quinua": "quinoa",
    "manioc|yuca": "cassava",
    "cow peas?": "cowpea",
    "sugar cane": "sugarcane",
    "sugar beets?": "sugarbeet",
    "canola": "rapeseed",
    "sesamum": "sesame",
    "tef": "teff",
    "(non|un) ?irrigated|rain fed": "rainfed",
}
_PRODUCTS = {"sweet", "green", "pearl", "finger", "silage", "seed", "lint", "milled", "durum"}
"""With one of these it is another crop, or another product of it."""
_KINDS = {"winter", "spring", "kharif", "rabi", "irrigated", "rainfed", "white", "yellow", "hybrid"}
"""With one of these it is a part of the same crop."""
_FILLER = re.compile(
    r"grain|crop|all|of|for|in|per|yield|price|loss|value|close|production|area|harvest(ed)?"
    r"|avg|average|mean|annual|monthly|final|actual|observed|measured|estimated?|revised"
)
_CROP = "crop|commodity|cultivo|cultura|culture"
_CLASSES = {"cereal", "oilseed", "pulse"}
_NO_CROP = re.compile(
    r"[\d%]+|y(es)?|no?|true|false|cereal|oilseed|pulse|legume|food|cash|field|staple|perennial"
    r"|seasonal|commercial|horticultur(e|al)|local|improved"
)
"""What a column such as `crop_type` or `crop_insured` may hold in place of a crop."""


def crop_words(name: str) -> list[str]:
    """The words that tell this crop from others, each in one spelling."""
    name = unicodedata.normalize("NFKC", name)
    name = re.sub(r" - (YIELD|PRICE RECEIVED)\b.*", "", name, flags=re.IGNORECASE)
    name = " ".join(re.findall(r"[^\s_,;:.()\[\]/-]+", name.casefold()))
    for spelling, word in _SAME.items():
        name = re.sub(rf"\b({spelling})\b", word, name)
    words = (re.sub(r"(?<=[oi])es$|(?<!s)s$", "", word) for word in name.split())
    return list(dict.fromkeys(word for word in words if not _FILLER.fullmatch(word)))


def is_crop_word(word: str) -> bool:
    return all(each in (*_CROPS, *_PRODUCTS, *_KINDS) for each in crop_words(word))


def crop_in(text: str) -> str:
    """The crop that a heading such as "Yield of winter wheat (t/ha)" names, or nothing."""
    words = list(filter(is_crop_word, crop_words(text)))
    return " ".join(words) if any(word in _CROPS for word in words) else ""


def same_crop(one: str, other: str) -> bool:
    """So "Maize (corn)" is "CORN, GRAIN", and is neither "Green maize" nor "Corn, irrigated"."""
    return set(crop_words(one)) == set(crop_words(other))


def may_be_one_crop(one: str, other: str) -> bool:
    """The same, where one of them may add a kind, as "Winter wheat" does to "Wheat"."""
    ours, theirs = set(crop_words(one)), set(crop_words(other))
    return ours ^ theirs <= _KINDS and (ours <= theirs or theirs <= ours)


def as_spelled(crop: str | None, names: Iterable[str]) -> str | None:
    """The crop as a file with these names spells it."""
    names = list(names)
    alike = [name for name in names if crop and same_crop(name, crop)]
    return alike[0] if len(alike) == 1 and crop not in names else crop


def crop_column(table: Table) -> str | None:
    """A column such as `item` is one of crops only if it names one."""
    plain, vague = _crop_columns(table)
    naming = (column for column in vague if any(map(crop_in, table.coded(column)[1])))
    return next(iter(plain), None) or next(naming, None)


def require_one_crop(table: Table, crop: str, problem: str) -> None:
    """Raise an `InputError` about a row that names another crop, in any column of crops."""
    plain, vague = _crop_columns(table)
    for column in (*plain, *vague):
        # Beside a column that names the crop, another may hold its code or its local name.
        test = _is_other if column in plain[:1] else _mentions_other
        table.refuse(table.having(column, partial(test, crop=crop)), column, problem)
    if not crop_column(table) and table.has("item") and crop_words(item := table.first("item")):
        table.note(f"the item {item!r} is no crop that is known, and is taken to be {crop}")


def _crop_columns(table: Table) -> tuple[list[str], list[str]]:
    """Those that hold crops, and those that may hold a crop or something else."""

    def holds_crops(column: str) -> bool:
        words = {word for cell in table.coded(column)[1] for word in crop_words(cell)}
        is_named = any(not _NO_CROP.fullmatch(word) for word in words - _KINDS)
        return is_named or bool(re.fullmatch(f"({_CROP})(_name)?", column))

    plain = list(filter(holds_crops, columns_of(table, _CROP, "type")))
    plain.sort(key=lambda column: "type" in column)
    every = columns_of(table, f"{_CROP}|crops|item|product|series|species", "type|code|id")
    return plain, [column for column in every if column not in plain]


def _is_other(cell: str, crop: str) -> bool:
    """A variety's number, as in "Maize (H614)", makes no other crop."""
    names = cell, re.sub(r"\(?\b([A-Z]{1,4} |[A-Za-z]+-?)?\d\w*\)?", " ", cell)
    is_same = any(may_be_one_crop(name, crop) for name in names)
    return bool(crop_words(cell)) and cell.casefold() not in MISSING and not is_same


def _mentions_other(cell: str, crop: str) -> bool:
    """Going by the crops that are known in it, so "Maize drought cover" is of maize."""
    theirs, ours = set(crop_words(cell)), set(crop_words(crop))
    named = theirs.intersection(_CROPS) - _CLASSES
    if not named or ours <= _CLASSES:
        return False
    if len(named) == 1 and all(map(is_crop_word, theirs)):
        return not may_be_one_crop(cell, crop_in(crop) or crop)
    return not (named & ours or ours <= theirs)


def crops_of(table: Table) -> list[str]:
    """Those in the table's column of crops, each in its first spelling."""
    column = crop_column(table)
    names = dict.fromkeys(table.text(column)) if column else {}
    distinct = {frozenset(crop_words(name)): name for name in reversed(names) if crop_words(name)}
    return sorted(distinct.values())


def of_one_crop(table: Table, crop: str | None) -> Table:
    """Without the rows of other crops."""
    column, found = crop_column(table), crops_of(table)
    if not (crop and column and found):
        return table
    if not any(same_crop(name, crop) for name in found):
        raise other_crop(table.place, listing(map(repr, found)), crop)
    others = table.having(column, lambda name: bool(name) and not same_crop(name, crop))
    if others.any():
        table.note(f"dropped {others.sum()} rows of other crops than {crop}")
    return table.where(~others)


def crop_read(table: Table, headings: str, crop: str | None) -> str:
    """The one crop that the rows or the headings name. A heading must not name another."""
    named, found = crop_in(headings), crops_of(table)
    if crop and named and not may_be_one_crop(named, crop_in(crop) or crop):
        raise other_crop(table.place, repr(named), crop)
    if len(found) > 1:
        table.note(f"the rows are of several crops, {listing(found)}, and are read as one")
        return ""
    if ours := (found[0] if found else crop):
        problem = f"but the file is read as {ours!r}. Give that crop's figures, or correct it"
        require_one_crop(table, ours, problem)
    return found[0] if found else named


def other_crop(place: str, found: str, crop: str) -> InputError:
    return InputError(
        f"{place}: the file is about {found}, but {crop!r} is needed. Give that crop's figures; "
        "if it is the same crop, spell it the same way."
    )
