"""The files that an insurer and its reinsurers work from."""

from typing import TYPE_CHECKING

from hedgerow.data.storage.outputs import csv_text
from hedgerow.errors import InputError
from hedgerow.pipelines.exports.oasis import oasis_tables
from hedgerow.pipelines.exports.parameter_table import parameter_table
from hedgerow.pipelines.exports.workbook import workbook
from hedgerow.pipelines.exports.workbook.trees import too_large

if TYPE_CHECKING:
    from hedgerow.pipelines.evaluation.results import Result


def insurer_files(result: "Result", notes: list[str]) -> dict[str, str | bytes]:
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
