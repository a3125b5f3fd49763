"""The files that stand for one contract. A run and an export both write these."""

from hedgerow.data.storage.contract_files import contract_json
from hedgerow.data.storage.outputs import csv_text
from hedgerow.errors import InputError
from hedgerow.pipelines.exports.design_block import design_block
from hedgerow.pipelines.exports.dossier import Dossier
from hedgerow.pipelines.exports.parameter_table import parameter_table
from hedgerow.presentation.farmer import farmer_pages
from hedgerow.presentation.filing import filing_html
from hedgerow.presentation.workbook import workbook
from hedgerow.presentation.workbook.trees import too_large

RUN_PATHS = {
    "json": "contracts/{}.json",
    "xlsx": "contracts/{}.xlsx",
    "toml": "contracts/{}.toml",
    "farmers.html": "farmers/{}.html",
    "filing.html": "filing/{}.html",
    "parameters.csv": "parameters/{}.csv",
    **{f"{kind}.csv": f"oasis/{{}}/{kind}.csv" for kind in ("splt", "ept", "alt")},
}
"""By the ending of each paper's name in an export, its path in a run's folder."""


def papers(dossier: Dossier, notes: list[str]) -> dict[str, str | bytes]:
    """By the keys of `RUN_PATHS`. `notes` gets what they leave out."""
    contract, name = dossier.contract, dossier.contract.design
    written, parameters = contract_json(contract), parameter_table(contract)
    files: dict[str, str | bytes] = {"json": written}
    try:
        files["xlsx"] = workbook(contract, dossier.burn, dossier.observed, dossier.series)
    except InputError as error:
        notes.append(f"{name} has no workbook: {error}")
    if why := too_large(contract):
        notes.append(f"The workbook of {name} has no calculator: {why}.")
    if contract.underlying is None:
        files["farmers.html"] = _leaflets(dossier)
    files["filing.html"] = filing_html(dossier, written, parameters)
    files["parameters.csv"] = csv_text(parameters)
    files |= {f"{kind}.csv": csv_text(table) for kind, table in dossier.oasis.items()}
    if sheet := dossier.summary["fit"].get("as_phases"):
        files["toml"] = design_block(contract, sheet)
    if dossier.oasis_note:
        notes.append(f"{name}: {dossier.oasis_note}")
    if dossier.is_abridged:
        notes.append(
            f"{name} has more past weather than the registry keeps. So its leaflets may not say "
            "what the weather was in past years, and a calculator that takes raw weather may open "
            "empty. The files of its run have both."
        )
    if dossier.burn is None:
        notes.append(
            f"{name} was stored by release {dossier.release}, which kept no past seasons. So it "
            "has no Oasis tables, and its papers have no past payouts and no worked example. Run "
            "its study again to store a version that has them."
        )
    return files


def _leaflets(dossier: Dossier) -> str:
    """Without a burn, the past years are those that the backtest's own contracts covered."""
    tested, burn = dossier.backtest, dossier.burn
    past = tested[tested["premium"] > 0] if burn is None else burn
    verdict = dossier.summary["verdict"]
    observed = dossier.observed if dossier.has_every_season else None
    return farmer_pages(dossier.contract, verdict, tested, past, observed, burn is not None)
