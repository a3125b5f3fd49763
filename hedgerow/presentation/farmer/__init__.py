"""A printable leaflet for the farmers or herders of each zone, in one file that needs no other."""

from collections.abc import Iterable

import pandas as pd
import xarray as xr

from hedgerow.data.phrases.catalogue import ENGLISH, base_of
from hedgerow.data.storage.summaries import Verdict
from hedgerow.models.contracts.contract import Contract
from hedgerow.presentation.farmer.amounts import other_unit
from hedgerow.presentation.farmer.leaflet import Leaflets
from hedgerow.presentation.pages import page_template


def farmer_pages(
    contract: Contract,
    verdict: Verdict,
    backtest: pd.DataFrame,
    past: pd.DataFrame,
    observed: xr.Dataset | None = None,
    is_burn: bool = True,
) -> str:
    """The same text for the same arguments.

    `backtest` has the design's `zone, year, loss, payout, premium`, and `past` has `zone, year,
    payout`, which is this contract's burn. Unless `is_burn`, it is what the backtest's contracts
    paid, and the page shows none of its amounts. `observed` is a study's panel.
    """
    leaflets = Leaflets(contract, verdict["benefit"], backtest, past, observed, is_burn)
    return page_template("farmer", "pages.html").render(
        all=leaflets, pages=map(leaflets.sheet, contract.zones)
    )


def leaflet_notes(contracts: Iterable[Contract]) -> list[str]:
    """What a user must know before handing these contracts' leaflets out."""
    notes = []
    for contract in contracts:
        product = contract.product
        if contract.underlying is not None:
            continue
        if base_of(product.language) != ENGLISH and not product.phrases:
            notes.append(
                f"The leaflets in {product.language!r} are model-translated. Have a speaker check "
                f"them before they are handed out. `hedgerow phrases {product.language}` writes "
                "their phrases, to correct."
            )
        if area := other_unit(contract):
            notes.append(
                f"[product] unit is {product.unit!r}, but the amounts are per {area}, and the "
                "leaflets say so. That key converts nothing: give the data in your unit."
            )
    return list(dict.fromkeys(notes))
