"""Split the text of a unit into words, and say what each word means."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, TypeAlias

from hedgerow.data.crops import currencies
from hedgerow.data.crops.crop_names import is_crop_word

Role: TypeAlias = Literal[
    "mass", "area", "money", "container", "hundredth", "country", "scale", "number", "letter",
    "remark", "unknown",
]  # fmt: skip
_POUND = 0.45359237
# By spelling: the role, the unit that it is counted in, and how many of those it is.
# A unit whose size depends on the crop or the place is counted in itself.
_MEANINGS: dict[str, tuple[Role, str, float]] = {
    r"g|gram(me)?s?": ("mass", "kg", 0.001),
    r"hg|hectograms?": ("mass", "kg", 0.1),
    r"kgs?|kilos?|(k|qu)ilogram(me|o|a)?s?": ("mass", "kg", 1.0),
    r"q|qq|qt?ls?|qtx?|quintals?|dt|decitonnes?": ("mass", "kg", 100.0),
    r"t|mt|mg|tonnes?|metric ton(ne)?s?|toneladas?": ("mass", "kg", 1000.0),
    r"kt": ("mass", "kg", 1e6),
    r"lbs?|pounds?": ("mass", "kg", _POUND),
    r"cwt|hundredweights?": ("mass", "kg", 100 * _POUND),
    r"short tons?": ("mass", "kg", 2000 * _POUND),
    r"tons?": ("mass", "ton", 1.0),
    r"bu|bushels?": ("mass", "bushel", 1.0),
    r"maunds?": ("mass", "maund", 1.0),
    r"bags?|sacks?": ("container", "bag", 1.0),
    r"box(es)?|crates?": ("container", "box", 1.0),
    r"bins?": ("container", "bin", 1.0),
    r"bales?": ("container", "bale", 1.0),
    r"has?|hect|hect[aá]rea?s?": ("area", "ha", 1.0),
    r"ac|acres?": ("area", "ha", 0.40468564224),
    r"m2|m²|sq m|sqm": ("area", "ha", 1e-4),
    r"km2|km²|sq km": ("area", "ha", 100.0),
    r"decares?|daa": ("area", "ha", 0.1),
    r"mu": ("area", "ha", 1 / 15),
    r"rai": ("area", "ha", 0.16),
    r"feddans?": ("area", "ha", 0.42),
    **{
        f"{name}s?": ("area", name, 1.0)
        for name in ("bigha", "guntha", "kanal", "katha", "ropani", "manzana", "dunam", "timad")
    },
    r"hundreds?": ("scale", "", 1e2),
    r"thousands?|milliers?|thous|ths|thsd|tsd": ("scale", "", 1e3),
    r"lakhs?|lacs?": ("scale", "", 1e5),
    r"millions?|mn|mln|mio|millones": ("scale", "", 1e6),
    r"crores?|cr": ("scale", "", 1e7),
    r"billions?|bn|bln": ("scale", "", 1e9),
    r"k": ("letter", "", 1e3),
    r"mm?": ("letter", "", 1e6),
    **{spelling: ("money", name, 1.0) for spelling, name in currencies.NAMES.items()},
    **{spelling: ("hundredth", name, 0.01) for spelling, name in currencies.HUNDREDTHS.items()},
    **{spelling: ("country", name, 1.0) for spelling, name in currencies.COUNTRIES.items()},
    # These say what was measured, or how, and change no size.
    r"in|of|at|x|\u00d7|units?|amounts?|values?|prices?|yields?|loss(es)?|payout|money|terms"
    r"|nominal|real|current|constant|deflated|fob|cif|farm ?gate|wholesale|retail|producer|spot"
    r"|avg|average|mean|annual|monthly|total|est|estimated?|obs|observed|adj|adjusted|actual|final"
    r"|raw|dry|wet|fresh|net|gross|weight|matter|dm|basis|crop|area|harvest(ed)?|planted|sown"
    r"|(de)?trend(ed)?|provisional|revised|reported|official|modal|market|received"
    r"|insured|[\d.]+ % (moisture|mc)": ("remark", "", 1.0),
}
_SPELLINGS = [(re.compile(spelling), meaning) for spelling, meaning in _MEANINGS.items()]
_LONGEST = 3
_ALSO_ENGLISH = ("ALL", "TOP")
_SIGNS = "$¢£¥৳฿\u20a0-\u20bf%/^\u00d7"
_TOKEN = re.compile(
    r"(?i)k?m[2²](?!\d)|10\^\d|\d+(?:[.,]\d+| 000(?!\d))*(?:['\u2019]?s\b)?"
    rf"|[{_SIGNS}]|[^\s\d{_SIGNS}()\[\],.;:*_'\"`\u2018\u2019\u2013-]+"
)


@dataclass(frozen=True)
class Word:
    text: str
    role: Role
    base: str = ""
    size: float = 1.0

    @property
    def is_unit(self) -> bool:
        return self.role in ("mass", "area", "money", "container", "hundredth")


@lru_cache(maxsize=1 << 12)
def words_of(text: str) -> tuple[Word, ...]:
    """Every word of the text, known or not. Only spaces and punctuation are left out."""
    text = re.sub(r"\b([A-Za-z])\.([A-Za-z])\b", r"\1\2", text)  # As in U.S.
    text = re.sub(r"\b([kKmM])(USD|EUR|GBP)\b", r"\1 \2", text)
    tokens, words = _TOKEN.findall(text), []
    while tokens:
        for length in range(min(_LONGEST, len(tokens)), 0, -1):
            word = _word(" ".join(tokens[:length]))
            if word.role != "unknown" or length == 1:
                words.append(word)
                del tokens[:length]
                break
    return tuple(words)


def _word(text: str) -> Word:
    key, code = text.casefold(), text.upper()
    for spelling, meaning in _SPELLINGS:
        if spelling.fullmatch(key):
            return Word(text, *meaning)
    if code in currencies.CODES and (text == code or code not in _ALSO_ENGLISH):
        return Word(text, "money", code)
    if zeros := re.fullmatch(r"(00+(?:[, ]000)*)(?:['\u2019]?s)?", key):
        return Word(text, "scale", size=10.0 ** zeros[1].count("0"))
    if power := re.fullmatch(r"10\^(\d)", key):
        return Word(text, "scale", size=10.0 ** int(power[1]))
    # 1.000 and 1,5 are left unknown: their marks could part decimals or thousands.
    digits = r"([1-9]\d*(?:(?:,\d\d)*(?:[, ]\d{3})+|\.\d\d?)?|0\.\d*[1-9])(?:['\u2019]?s)?"
    if number := re.fullmatch(digits, key):
        return Word(text, "number", size=float(re.sub("[, ]", "", number[1])))
    return Word(text, "remark" if is_crop_word(key) else "unknown")
