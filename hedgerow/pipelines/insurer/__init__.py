"""The files that an insurer and its reinsurers work from."""

import logging
from typing import TYPE_CHECKING

from hedgerow.data.outputs import csv_text
from hedgerow.errors import InputError
from hedgerow.pipelines.insurer.oasis import oasis_tables
from hedgerow.pipelines.insurer.parameters import parameter_table
from hedgerow.pipelines.insurer.workbook import workbook

if TYPE_CHECKING:
    from hedgerow.pipelines.results import Result

log = logging.getLogger(__name__)


def insurer_files(result: "Result") -> dict[str, str | bytes]:
    """By path within a run's folder."""
    files: dict[str, str | bytes] = {}
    for name, contract in result.contracts.items():
        burn, scenarios = (rows[rows["design"] == name] for rows in (result.burn, result.scenarios))
        try:
            files[f"contracts/{name}.xlsx"] = workbook(contract, burn, result.panel)
        except InputError as error:
            log.warning("%s has no workbook: %s", name, error)
        files[f"parameters/{name}.csv"] = csv_text(parameter_table(contract))
        for kind, table in oasis_tables(contract, scenarios).items():
            files[f"oasis/{name}/{kind}.csv"] = csv_text(table)
    return files
