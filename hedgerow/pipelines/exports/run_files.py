"""The content of a run's output folder."""

from hedgerow.data.storage.contract_files import contract_json
from hedgerow.data.storage.outputs import csv_text, json_text
from hedgerow.pipelines.evaluation.results import Result
from hedgerow.pipelines.exports.design_block import design_block
from hedgerow.pipelines.exports.farmer import farmer_pages
from hedgerow.pipelines.exports.insurer import insurer_files
from hedgerow.pipelines.report import report_html


def output_files(result: Result) -> tuple[dict[str, str | bytes], list[str]]:
    """By path within the folder, with `summary.json` last; and notes on what they leave out."""
    notes: list[str] = []
    files: dict[str, str | bytes] = {
        "backtest.csv": csv_text(result.backtest),
        "burn.csv": csv_text(result.burn),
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
