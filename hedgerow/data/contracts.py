"""Contract files."""

import json
from os import PathLike
from pathlib import Path

from hedgerow.data.text import read_text
from hedgerow.errors import InputError
from hedgerow.models.contract import FORMAT, FORMAT_VERSION, Contract


def contract_json(contract: Contract) -> str:
    return contract.model_dump_json(indent=1) + "\n"


def load_contract(path: str | PathLike[str]) -> Contract:
    """Read a contract file that this or an earlier release wrote."""
    remedy = "Give a file from the contracts folder of a run."
    try:
        content = json.loads(read_text(Path(path))[0])
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: this is not valid JSON: {error}. {remedy}") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(f"{path}: this is not a Hedgerow contract. {remedy}")
    if (version := content.get("format_version")) != FORMAT_VERSION:
        raise InputError(
            f"{path}: format_version is {version!r}, but this release reads up to "
            f"{FORMAT_VERSION}. Upgrade Hedgerow."
        )
    return Contract.parse(content, str(path))
