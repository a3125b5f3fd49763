"""A printable leaflet for the farmers or herders of each zone, in one file that needs no other."""

import logging
from collections.abc import Iterable

import pandas as pd
import xarray as xr

from hedgerow.data.phrases.catalogue import ENGLISH, base_of
from hedgerow.data.storage.registry.records import Stored
from hedgerow.data.storage.summaries import Verdict
from hedgerow.models.contracts.contract import Contract
from hedgerow.pipelines.registry.store import FINAL_PAYOUT
from hedgerow.presentation.farmer.amounts import other_unit
from hedgerow.presentation.farmer.leaflet import Leaflets
from hedgerow.presentation.pages import page_template

log = logging.getLogger(__name__)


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


def stored_pages(contract: Contract, stored: Stored) -> str:
    """The past years are the test years, for which the registry keeps what this contract pays.

    Earlier releases kept only what each fold's contract paid, on other terms and in other money.
    """
    assert "verdict" in stored.metrics  # Only a contract has pages.
    amounts = ["loss", "payout", "premium"]
    rows = pd.DataFrame(stored.backtest, columns=["zone", "year", *amounts])
    if is_burn := FINAL_PAYOUT in stored.backtest:
        past = rows.assign(payout=stored.backtest[FINAL_PAYOUT]).dropna(subset="payout")
    else:
        past = rows[rows["premium"] > 0]
    prices = {
        year: fold["price"]
        for fold in stored.metrics["folds"]
        for year in range(fold["test_years"][0], fold["test_years"][1] + 1)
    }
    rows[amounts] = rows[amounts].mul(rows["year"].map(prices), axis=0)
    for note in leaflet_notes([contract]):
        log.warning(note)
    return farmer_pages(contract, stored.metrics["verdict"], rows, past, is_burn=is_burn)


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
