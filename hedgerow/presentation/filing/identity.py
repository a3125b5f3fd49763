"""A filing's first and last sections: what the product is, and which file it is."""

import shlex
from collections.abc import Iterator

import pandas as pd

from hedgerow.data.storage.outputs import portable_name
from hedgerow.display import percent
from hedgerow.pipelines.exports.dossier import Dossier
from hedgerow.pipelines.exports.rates import rate_table
from hedgerow.pipelines.settlement.settle import cover_in_words
from hedgerow.presentation.concerns import concerns
from hedgerow.presentation.filing.blocks import Block, Clauses, Points, Style, Text, exact, heading
from hedgerow.wording import term_sheet as clauses
from hedgerow.wording.contracts import Figure
from hedgerow.wording.term_sheet import Clause


def product(dossier: Dossier, style: Style) -> Iterator[Block]:
    contract = dossier.contract
    rows = [*clauses.product(contract), ("Cover period", cover_in_words(contract))]
    if contract.underlying is None:
        covered = len(contract.covered_zones)
        rows.append(("Zones", f"{covered:,} of {len(contract.zones):,} have cover."))
    rows.append(("Pays on", clauses.pays_on(contract, exact)))
    rows.append(("Amounts", clauses.amounts_are_for(contract)))
    rows += _offer(dossier, style)
    rows.append(("Designed", clauses.designed(contract)))
    rows.append(("Evidence", dossier.summary["verdict"]["text"]))
    yield Clauses(rows)
    if found := concerns(contract, dossier.summary):
        yield heading("Read this first")
        yield Points(found, "concerns")


def _offer(dossier: Dossier, style: Style) -> Iterator[Clause]:
    rates, money = rate_table(dossier.contract), style.money
    if (sold := rates[rates["no_cover"].isna()]).empty:
        yield "Cover", f"No cover is offered: {dossier.contract.why_no_cover}."
        return
    yield "Sum insured", _spread(sold["sum_insured"], money, money.each) or "The payout has no cap."
    yield "Premium", _spread(sold["premium"], money, money.each)
    if rate := _spread(sold["rate"], rate_in_figures):
        yield "Premium rate", rate
    yield "Seasons that pay", _spread(sold["frequency"], percent)


def rate_in_figures(rate: float) -> str:
    return f"{rate:.2%}" if rate == rate else "n/a"


def _spread(values: pd.Series, text: Figure, with_unit: Figure | None = None) -> str:
    if values.isna().all():
        return ""
    if (low := text(values.min())) == (high := text(values.max())):
        return f"{(with_unit or text)(values.min())}."
    return f"{(with_unit or text)(values.mean())} on average, from {low} to {high} by zone."


def verification(dossier: Dossier, digest: str) -> Iterator[Block]:
    contract = dossier.contract
    name = portable_name(f"{contract.design}-v{contract.version}.json")
    file = f"contracts/{contract.design}.json"
    where = f"A run writes it as {file}" + f", and an export as {name}" * bool(contract.version)
    if dossier.burn is None:
        file, where = name, f"An export writes it as {name}"
    yield Text(
        "The contract file is what settles, and it decides wherever this filing differs from it. "
        f"{where}. Its SHA-256 checksum is:"
    )
    yield Text(digest, "code")
    yield Text("To check a copy, give its name to one of these commands, and compare the result:")
    yield Text(
        f"sha256sum {shlex.quote(file)}\nshasum -a 256 {shlex.quote(file)}\n"
        f'certutil -hashfile "{file}" SHA256',
        "code",
    )
    yield Text(
        "They are for Linux, macOS and Windows. Any change to the file changes its checksum. "
        "A statement of claims that is made from the file has the same checksum, in its column "
        f"contract_sha256. The contract was designed with Hedgerow {dossier.release}."
    )
    if dossier.burn is None:
        yield Text(
            "The export wrote the file in today's format. A copy that the earlier release wrote "
            "has the same terms, but another checksum."
        )
