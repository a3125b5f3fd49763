"""Contract files."""

import json
from os import PathLike
from pathlib import Path

from hedgerow.data.storage.outputs import json_text
from hedgerow.data.tables.documents import check_document, parsing
from hedgerow.data.tables.text import read_start, read_text
from hedgerow.errors import InputError
from hedgerow.models.contracts.contract import FORMAT, FORMAT_VERSION, Contract


def contract_json(contract: Contract) -> str:
    return contract.model_dump_json(indent=1) + "\n"


def contract_schema() -> str:
    """The JSON Schema of a contract file, as published in docs/contract.schema.json."""
    schema = Contract.model_json_schema(mode="serialization")
    schema["$defs"]["Layer"]["required"].remove("exit")
    schema["$defs"]["Contract"]["required"][:0] = ["format", "format_version"]
    dialect = "https://json-schema.org/draft/2020-12/schema"
    return json_text({"$schema": dialect, "title": "Hedgerow contract", **schema})


def load_contract(path: str | PathLike[str]) -> Contract:
    """Read a contract file that this release or an earlier one wrote.

    To read a contract from the registry, use `hedgerow.contracts.load`.

    Parameters
    ----------
    path : str or path
        A JSON file from the folder `contracts` or `folds` of a run, or one that
        `hedgerow.contracts.export` wrote.

    Returns
    -------
    Contract
        The contract, for `settle` and `outlook`. Its attributes are the fields of the file, which
        docs/exports.md describes. `zones` is a dict with the terms and price of each zone. Amounts
        are for one unit insured, in the unit that the attribute `unit` names.

    Raises
    ------
    InputError
        If the file cannot be read, is not a valid contract, or has a newer format than this
        release can read.

    Examples
    --------
    After `hedgerow demo` has been run in the current folder:

    >>> import hedgerow
    >>> contract = hedgerow.load_contract("hedgerow-demo/contracts/cvar.json")
    >>> contract.method, contract.cover_year
    ('cvar-lp', 2025)
    >>> round(contract.zones["SIM-01"].price.premium), contract.unit
    (100, '$/ha')
    """
    remedy = "Give a .json file from the contracts folder of a run."
    if read_start(Path(path), 2) == b"PK":
        raise InputError(f"{path}: this is a workbook, not a contract file. {remedy}")
    text = read_text(Path(path))[0]
    try:
        with parsing(path):
            content = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: this is not valid JSON: {error}. {remedy}") from None
    if isinstance(content, dict | list):
        check_document(content, path)
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(f"{path}: this is not a Hedgerow contract. {remedy}")
    if (version := content.get("format_version")) not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{path}: format_version is {version!r}, but this release reads up to "
            f"{FORMAT_VERSION}. Upgrade Hedgerow."
        )
    return Contract.parse(content, str(path))
