"""Units of crop, area and money, and how much of one is in another.

Every word of a unit counts. With a word that is not known, a unit converts to nothing but itself.
"""

import re
from dataclasses import dataclass, replace
from functools import lru_cache
from math import isclose, log10, prod
from typing import Literal, TypeAlias

from hedgerow.data.crops.currencies import OTHER_MEANINGS, common_currency
from hedgerow.data.crops.unit_words import Word, words_of

Kind: TypeAlias = Literal["mass", "area", "money", "scale", "other"]
# The least and most kilograms of a unit whose weight depends on the crop or the country.
_WEIGHTS = {"bushel": (10.0, 40.0), "ton": (900.0, 1020.0), "maund": (10.0, 41.0)}
_WEIGHTS |= dict.fromkeys(("bag", "box", "bin", "bale"), (5.0, 500.0))
_USUAL = {"$": "USD", "dollar": "USD", "Rs": "INR"}


@dataclass(frozen=True)
class Quantity:
    """`size` times `base`. A scale alone has no base, and what is not known is its own."""

    text: str
    kind: Kind
    base: str
    size: float = 1.0
    multiple: float = 1.0
    """The part of `size` that is written as a number or a scale: 1000 in "'000 t"."""
    name: str = ""
    """The text without that: "t"."""
    unread: str = ""
    """What is not understood in a text that is understood in part, such as "Rs gross/net"."""

    @property
    def is_money(self) -> bool:
        """A scale alone, as in "loss ('000)", can count money."""
        return self.kind in ("money", "scale")

    def in_terms_of(self, other: "Quantity") -> float | None:
        """How many of `other` this is; None where that is not known."""
        alike = (self.kind, self.base) == (other.kind, other.base)
        if self.is_money and other.is_money:
            alike = not (self.base and other.base) or bool(common_currency(self.base, other.base))
        return self.size / other.size if alike else None

    def may_be(self, other: "Quantity") -> bool:
        """Whether both can name one amount, as a bushel and 56 lb can."""
        for vague, exact in ((self, other), (other, self)):
            if vague.base in _WEIGHTS and exact.base == "kg":
                least, most = _WEIGHTS[vague.base]
                is_weighed = vague.base == "ton" or exact.multiple != 1  # A quintal is no bag.
                return is_weighed and least <= exact.size / vague.size <= most
        ratio = self.in_terms_of(other)
        return ratio is not None and isclose(ratio, 1)


@dataclass(frozen=True)
class Ratio:
    """Such as kg/ha or USD/t. A part that is not stated is None."""

    amount: Quantity | None = None
    per: Quantity | None = None

    def __str__(self) -> str:
        return (self.amount.text if self.amount else "") + (f"/{self.per.text}" if self.per else "")

    @property
    def unread(self) -> str:
        return " ".join(part.unread for part in (self.amount, self.per) if part and part.unread)

    def in_terms_of(self, other: "Ratio") -> float | None:
        """How many of `other` this is, going by the parts that both state; None if they clash."""
        amount, per = (
            ours.in_terms_of(theirs) if ours and theirs else 1.0
            for ours, theirs in self._pairs(other)
        )
        return amount / per if amount and per else None

    def may_be(self, other: "Ratio") -> bool:
        factor = self.in_terms_of(other)
        if factor is not None:
            return isclose(factor, 1)
        return all(ours.may_be(theirs) for ours, theirs in self._pairs(other) if ours and theirs)

    def _pairs(self, other: "Ratio") -> list[tuple[Quantity | None, Quantity | None]]:
        return [(self.amount, other.amount), (self.per, other.per)]


@lru_cache(maxsize=1 << 12)
def quantity(text: str) -> Quantity:
    """One unit with its scales, such as "100 g", "Rs lakh" or "90 kg bag"."""
    text, words = text.strip(), _counted(words_of(text))
    scales = [word for word in words if word.role in ("scale", "number")]
    names = [word for word in words if word.role not in ("scale", "number")]
    multiple, name = prod(word.size for word in scales), " ".join(word.text for word in names)
    if not names:
        return Quantity(text, "scale", "", multiple, multiple)
    if not any(word.is_unit for word in names):
        return Quantity(text, "other", name.casefold().removesuffix("s"), multiple, multiple, name)
    unit = _money(names) or _measure(names)
    # Money comes in tens, and a weight follows its number. Else the number means something else.
    stray = [
        word
        for word in scales
        if not log10(word.size).is_integer()
        and not (unit and unit[0] != "money" and words.index(word) < len(words) - 1)
    ]
    if unit and not stray:
        return Quantity(text, unit[0], unit[1], multiple * unit[2], multiple, name)
    unknown = stray or [word for word in names if not word.is_unit] or names
    return _unread(text, " ".join(word.text for word in unknown))


def currency(text: str | None) -> Quantity | None:
    """What a text means that stands where only a currency can; None for an empty one."""
    text = (text or "").strip()
    if name := OTHER_MEANINGS.get(text.casefold()):
        return Quantity(text, "money", name, name=text)
    return _stated(text)


@lru_cache(maxsize=1 << 12)
def ratio(text: str) -> Ratio:
    """From "kg/ha", "Kg per ha", "kg ha-1" or "kg_ha". Words for no unit give an empty one."""
    text = " ".join(text.replace("_", " ").replace("/-", "").split())
    text = re.sub(r"(?i)(^| |(?<=\())(per|por|par) (?!cent\b)", "/", text)
    text = re.sub(r"(?i)\bper cent\b", "%", text)
    text = re.sub(r"(?i)(/ ?(year|yr|annum|season)| (year|yr)(\^?[-\u2212]1|⁻¹))$", "", text)
    text = re.sub(r"[ .·*](\w+)(\^?[-\u2212]1|⁻¹)$", r"/\1", text)
    amount, slash, per = text.partition("/")
    if not slash:
        amount, per = _without_slash(text)
    top, bottom = _stated(amount), _stated(per)
    if bottom and (last := _counted(words_of(per))[-1]).role in ("scale", "number") and bottom.base:
        bottom = _unread(bottom.text, last.text)  # In "Rs/t '000", is it of rupees or of tonnes?
    if top and top.base == "ton" and bottom and bottom.base == "ha" and bottom.size == 1:
        top = replace(top, base="kg", size=1000 * top.size)  # Tons on hectares are metric.
    return Ratio(top, bottom)


def together(one: Quantity | None, other: Quantity | None) -> Quantity | None:
    """The one unit that two statements give, such as "lakh" and "INR". Raises `ValueError` where
    they clash. A scale that both state counts once."""
    if one is None or other is None:
        return one or other
    if not (one.is_money and other.is_money):
        if not one.may_be(other):
            raise ValueError(f"{one.text} is not {other.text}")
        return other if one.base in _WEIGHTS else one
    sizes = {each.size for each in (one, other)} - {1.0}
    if len(sizes) > 1 or one.in_terms_of(other) is None:
        raise ValueError(f"{one.text} is not {other.text}")
    base = common_currency(one.base or other.base, other.base or one.base) or ""
    size = sizes.pop() if sizes else 1.0
    whole = [each for each in (one, other) if (each.base, each.size) == (base, size)]
    return whole[0] if whole else quantity(f"{size:f}".rstrip("0").rstrip(".") + f" {base}")


def usual_currency(name: str) -> str:
    """The one that a shared name means where nothing else is said, if there is such a one."""
    return _USUAL.get(name, name)


def _stated(text: str) -> Quantity | None:
    found = quantity(text)
    return None if found.kind == "scale" and found.size == 1 else found


def _unread(text: str, words: str) -> Quantity:
    return Quantity(text, "other", " ".join(text.casefold().split()), name=text, unread=words)


def _counted(words: tuple[Word, ...]) -> list[Word]:
    """Those that bear on the size. A year does not, and k or m is a scale only beside money."""
    words = tuple(word for word in words if word.role != "remark")
    in_money = any(word.role == "money" for word in words)
    return [
        replace(word, role="scale") if word.role == "letter" and in_money else word
        for at, word in enumerate(words, 1)
        if not re.fullmatch(r"(19|20)\d\d", word.text)
        or (at < len(words) and words[at].base == "kg")
    ]


def _money(words: list[Word]) -> tuple[Kind, str, float] | None:
    """Where all the words name one currency, as in "Kenyan shillings" or "euro cents"."""
    parts = [word for word in words if word.role == "hundredth"]
    names = [word for word in words if word.base != "$" or word not in parts] or parts
    base: str | None = "LCU"
    for word in names:
        is_money = word.role in ("money", "country", "hundredth")
        name = word.base if is_money else OTHER_MEANINGS.get(word.text.casefold())
        base = common_currency(name, base) if name and base else None
    if not base or len(parts) > 1 or all(word.role in ("mass", "letter") for word in words):
        return None
    return "money", base, prod(word.size for word in parts)


def _measure(words: list[Word]) -> tuple[Kind, str, float] | None:
    """Where the words name one weight or area. A bag beside a weight is only what holds it."""
    if any(word.role == "mass" for word in words):
        words = [word for word in words if word.role != "container"]
    if len({(word.base, word.size) for word in words}) > 1:
        return None
    return "area" if words[0].role == "area" else "mass", words[0].base, words[0].size


def _without_slash(text: str) -> tuple[str, str]:
    """As in "usd 100 kg". A scale in the middle could belong to either side, so it is not cut."""
    words = text.split()
    for cut in range(1, len(words)):
        amount, per = " ".join(words[:cut]), " ".join(words[cut:])
        top, bottom = quantity(amount), quantity(per)
        if (top.kind, bottom.kind) in (("money", "mass"), ("money", "area"), ("mass", "area")):
            is_plain = bottom.multiple < 1000 and quantity(text).kind == "other"
            return (amount, per) if is_plain else (text, "")
    return text, ""
