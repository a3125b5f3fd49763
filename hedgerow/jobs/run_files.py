"""The content of a run's output folder."""

from hedgerow.data.storage.contract_files import contract_json
from hedgerow.data.storage.outputs import csv_text, json_text
from hedgerow.jobs.papers import RUN_PATHS, papers
from hedgerow.pipelines.evaluation.results import Findings
from hedgerow.pipelines.exports.dossier import Dossier
from hedgerow.pipelines.exports.rates import rates_by_design
from hedgerow.presentation.report import report_html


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
    for name in result.contracts:
        for year, tested in result.fold_contracts[name].items():
            files[f"folds/{name}/{year}.json"] = contract_json(tested)
    for name, answer in result.analyses.items():
        files[f"analyses/{name}.json"] = json_text(answer)
    files |= insurer_files(result, notes)
    files["summary.json"] = json_text(result.summary)
    return files, notes


def insurer_files(result: Findings, notes: list[str]) -> dict[str, str | bytes]:
    """Every contract's papers, by path within a run's folder."""
    files: dict[str, str | bytes] = {}
    for name in result.contracts:
        own = papers(Dossier.of_run(result, name), notes)
        files |= {RUN_PATHS[ending].format(name): content for ending, content in own.items()}
    return files
