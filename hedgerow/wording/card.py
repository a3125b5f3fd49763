"""A contract as a notebook shows it."""

import numpy as np

from hedgerow.display import card, first_rows, grid, paragraphs, percent
from hedgerow.models.contracts.contract import Contract
from hedgerow.wording.money import Money
from hedgerow.wording.zones import zone_names


def contract_card(contract: Contract) -> str:
    money, names = Money.of(contract), zone_names(contract)
    rows = [["Zone", "Sum insured", "Premium", "Burn cost", "Pays in"]]
    insured = contract.formula().sum_insured
    for (zone, cover), most in zip(contract.zones.items(), insured, strict=True):
        price = cover.price
        figures = [money(most) if np.isfinite(most) else "no cap", money(price.premium)]
        figures += [money(price.burn_cost), percent(price.frequency)]
        rows.append([names[zone], *(["no cover", "", "", ""] if cover.no_cover else figures)])
    title, _, outline = repr(contract).strip("<>").rpartition(": ")
    first, last = contract.fitted_years
    about = f"{outline}. Fitted on {first}-{last}. Amounts are in {money.unit}."
    return str(card(title, paragraphs([about]), grid(first_rows(rows))))
