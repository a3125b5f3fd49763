"""Read a leaflet as it is printed."""

import re
from decimal import Decimal
from html import unescape

import pandas as pd

from hedgerow.models.contracts.contract import Product
from hedgerow.presentation.farmer import farmer_pages

NO_YEARS = pd.DataFrame(columns=["zone", "year", "loss", "payout", "premium"])


def leaflet(
    contract, past=NO_YEARS, backtest=NO_YEARS, observed=None, benefit="unproven", **product
):
    contract = contract.model_copy(update={"product": Product(**product)})
    return farmer_pages(contract, {"benefit": benefit}, backtest, past, observed)


def text_of(html):
    html = re.sub("(?s)<style.*?</style>", "", html)
    return " ".join(unescape(re.sub("<[^>]*>", " ", html)).split())


def sections_of(html):
    return re.findall("(?s)<section.*?</section>", html)


def examples_in(html):
    """For each part, its title and its rows: a case and an amount."""
    return [
        (
            text_of(re.search("<h3>.*</h3>", part)[0]),
            [tuple(map(text_of, row)) for row in re.findall("<td>(.*?)</td><td>(.*?)</td>", part)],
        )
        for part in re.findall("(?s)<article.*?</article>", html)
    ]


def number_in(text):
    """Of an English leaflet."""
    found = re.search(r"-?\d[\d,]*(\.\d+)?", text)
    return Decimal(found[0].replace(",", "")) if found else Decimal(0)


def values_meant(case, further):
    """The value that a case names, or one just past it; and one `further` on at an open end."""
    value = float(number_in(case))
    if high := case.partition(" to ")[2]:  # Both ends of a band.
        return [value + 1e-5 * ("over" in case), float(number_in(high)) - 1e-5 * ("under" in case)]
    if "than" in case:
        return [value + (1e-5 if "more" in case else -1e-5)]
    return (
        [value] + [value + further] * ("or more" in case) + [value - further] * ("or less" in case)
    )
