"""The content of a run's output folder."""

from hedgerow.data.storage.contract_files import contract_json
from hedgerow.data.storage.outputs import csv_text, json_text
from hedgerow.errors import InputError
from hedgerow.pipelines.evaluation.results import Findings
from hedgerow.pipelines.exports.design_block import design_block
from hedgerow.pipelines.exports.oasis import oasis_tables
from hedgerow.pipelines.exports.parameter_table import parameter_table
from hedgerow.pipelines.exports.rates import rates_by_design
from hedgerow.presentation.farmer import farmer_pages
from hedgerow.presentation.report import report_html
from hedgerow.presentation.workbook import workbook
from hedgerow.presentation.workbook.trees import too_large


def output_files(result: Findings) -> tuple[dict[str, str | bytes], list[str]]:
    """By path within the folder, with `summary.json` last; and notes on what they leave out."""
    notes: list[str] = []
    files: dict[str, str | bytes] = {
        "backtest.csv": csv_text(result.backtest),
        "burn.csv": csv_text(result.burn),
        "rates.csv": csv_text(rates_by_design(result._terms_by_design())),
        "scenarios.csv": csv_text(result.scenarios),
        "priced_seasons.csv": csv_text(result.priced_seasons),
        "zones.csv": csv_text(result.zones),
        "report.html": report_html(result),
    }
    for name, contract in result.contracts.items():
        files[f"contracts/{name}.json"] = contract_json(contract)
        if written := result.summary["designs"][name]["fit"].get("as_phases"):
            files[f"contracts/{name}.toml"] = design_block(contract, written)
        for year, tested in result.fold_contracts[name].items():
            files[f"folds/{name}/{year}.json"] = contract_json(tested)
        if contract.underlying is None:
            backtest, burn = (t[t["design"] == name] for t in (result.backtest, result.burn))
            verdict = result.summary["designs"][name]["verdict"]
            pages = farmer_pages(contract, verdict, backtest, burn, result._panel_of(name))
            files[f"farmers/{name}.html"] = pages
    for name, answer in result.analyses.items():
        files[f"analyses/{name}.json"] = json_text(answer)
    files |= insurer_files(result, notes)
    files["summary.json"] = json_text(result.summary)
    return files, notes


def insurer_files(result: Findings, notes: list[str]) -> dict[str, str | bytes]:
    """By path within a run's folder."""
    files: dict[str, str | bytes] = {}
    for name, contract in result.contracts.items():
        burn, seasons = (x[x["design"] == name] for x in (result.burn, result.priced_seasons))
        try:
            series = result.sample_weather.get(name)
            files[f"contracts/{name}.xlsx"] = workbook(
                contract, burn, result._panel_of(name), series
            )
        except InputError as error:
            notes.append(f"{name} has no workbook: {error}")
        if why := too_large(contract):
            notes.append(f"The workbook of {name} has no calculator: {why}.")
        files[f"parameters/{name}.csv"] = csv_text(parameter_table(contract))
        for kind, table in oasis_tables(contract, seasons, notes).items():
            files[f"oasis/{name}/{kind}.csv"] = csv_text(table)
    return files
