"""A leaflet's language: its phrases, and how it writes numbers, money and dates."""

import re
from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from babel import Locale
from babel.dates import format_date, format_skeleton
from babel.lists import format_list
from babel.numbers import get_currency_symbol

from hedgerow.data.phrases.catalogue import (
    ENGLISH,
    SHIPPED,
    base_of,
    locale_of,
    plural_rule,
    require_shipped,
    require_usable,
    shipped_phrases,
)
from hedgerow.models.contracts.contract import Product

_WORLD_ENGLISH = "en_001"
"""It writes the day before the month."""
_BEFORE_PAIRS = re.compile(r"(?<=\d)(?=(?:\d\d)+$)")
_NO_BREAK = "\N{NO-BREAK SPACE}"


def phrase(english: str) -> str:
    """Marks a phrase that is said elsewhere, so that the catalogues get it."""
    return english


class Language:
    """`docs/phrases.py` finds the phrases by the calls of `say`, `count` and `phrase`."""

    def __init__(self, product: Product) -> None:
        code = product.language
        if product.phrases:
            require_usable(product.phrases, "the contract's phrases")
        else:
            require_shipped(code)
        # An earlier release's contract has no translation of a phrase that was added since.
        ours = shipped_phrases(code if base_of(code) in SHIPPED else ENGLISH)
        self._phrases = ours | product.phrases
        self._form = plural_rule(self._phrases)
        self.tag, self.is_english = code.replace("_", "-"), base_of(code) == ENGLISH
        known = locale_of(_WORLD_ENGLISH if code.lower() == ENGLISH else code)
        self._has_names = known is not None
        self._locale = locale = known or Locale.parse(_WORLD_ENGLISH)
        self.direction = locale.text_direction
        signs = locale.number_symbols["latn"]
        self._signs = str.maketrans({",": signs["group"], ".": signs["decimal"]})
        self._numbers: dict[float, str] = {}
        self._in_lakhs = locale.decimal_formats[None].grouping == (3, 2)

    def say(self, english: str, /, **values: object) -> str:
        return self._phrases[english][0].format_map(values)

    def count(self, one: str, several: str, count: float, **values: object) -> str:
        """`several` is the English plural, which the catalogue has."""
        forms = self._phrases[one]
        form = self._form(int(abs(count)) if count == int(count) else 2)
        return forms[min(form, len(forms) - 1)].format(count=self.number(count), **values)

    def fixed(self, value: float | Decimal, decimals: int) -> str:
        """As Babel writes it, from Babel's signs. A nation's leaflets have too many for Babel."""
        text = f"{value:z,.{decimals}f}"
        if self._in_lakhs and "," in text:
            thousands, _, rest = text.rpartition(",")
            text = f"{_BEFORE_PAIRS.sub(',', thousands.replace(',', ''))},{rest}"
        return text.translate(self._signs)

    def number(self, value: float) -> str:
        """With the decimals that it has."""
        if value not in self._numbers:
            decimals = len(f"{value:.8f}".rstrip("0").partition(".")[2])
            self._numbers[value] = self.fixed(value, decimals)
        return self._numbers[value]

    def percent(self, share: float) -> str:
        pattern = self._locale.percent_formats[None]
        return pattern.prefix[0] + self.number(100 * share) + pattern.suffix[0]

    def around_money(self, currency: str) -> tuple[str, str]:
        """What stands before and after an amount. A currency that is no ISO code is kept."""
        sign = get_currency_symbol(currency, self._locale)
        pattern = self._locale.currency_formats["standard"]
        before, after = (each[0].replace("¤", sign) for each in (pattern.prefix, pattern.suffix))
        return before + _NO_BREAK * before[-1:].isalpha(), after

    def full_date(self, day: date) -> str:
        return format_date(day, "long" if self._has_names else "dd/MM/y", self._locale)

    def day(self, day: date) -> str:
        """Without its year."""
        if not self._has_names:
            return format_date(day, "dd/MM", self._locale)
        return format_skeleton("MMMMd", day, locale=self._locale)

    def listed(self, items: Sequence[str]) -> str:
        if len(items) < 2 or not self._has_names:
            return ", ".join(items)
        return format_list(items, locale=self._locale)
