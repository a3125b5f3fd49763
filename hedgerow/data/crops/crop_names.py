"""Which crop a table is about, and whether two names are of one crop."""

import re
import unicodedata
from collections.abc import Iterable

from hedgerow.data.tables.table import Table
from hedgerow.errors import InputError, listing

_CROPS = """
    alfalfa almond apple banana barley bean buckwheat cabbage cashew cassava castor cereal chickpea
    chilli cocoa coconut coffee cotton cowpea flax fonio grape groundnut hay jute lentil linseed
    maize mango millet mustard oat oilseed onion orange pea pigeonpea plantain potato pulse quinoa
    rapeseed rice rubber rye safflower sesame sorghum soybean sugarbeet sugarcane sunflower tea teff
    tobacco tomato triticale wheat yam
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
_COLUMNS = (
    "crop",
    "crop_name",
    "crop_type",
    "insured_crop",
    "commodity",
    "commodity_name",
    "cultivo",
    "cultura",
    "culture",
)
_VAGUE_COLUMNS = ("item", "product", "crops", "series")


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
    vague = (c for c in _VAGUE_COLUMNS if table.has(c) and any(map(crop_in, table.coded(c)[1])))
    return next(filter(table.has, _COLUMNS), None) or next(vague, None)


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
    return found[0] if found else named


def other_crop(place: str, found: str, crop: str) -> InputError:
    return InputError(
        f"{place}: the file is about {found}, but {crop!r} is needed. Give that crop's figures; "
        "if it is the same crop, spell it the same way."
    )
