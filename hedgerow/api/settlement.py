"""Settle a contract."""

import logging
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from hedgerow.api import File
from hedgerow.data.crops.policies import read_policies
from hedgerow.data.storage.checksums import checksum, joint_checksum
from hedgerow.data.storage.contract_files import contract_json, load_contract
from hedgerow.data.study.sources import WeatherSource
from hedgerow.errors import InputError
from hedgerow.limits import require_year
from hedgerow.models.contracts.contract import Contract
from hedgerow.pipelines.settlement.explain import with_covers
from hedgerow.pipelines.settlement.settle import observe, settle_contract
from hedgerow.pipelines.settlement.statement import policies_of, season_of, statement

log = logging.getLogger(__name__)
Weather: TypeAlias = File | pd.DataFrame | Mapping[str, Any]


def settle(
    contract: Contract | File,
    weather: Weather | Sequence[Weather],
    *,
    year: int | None = None,
    policies: File | pd.DataFrame | None = None,
    as_of: date | None = None,
    covers: bool = False,
) -> pd.DataFrame:
    """Compute what a contract pays for finished seasons.

    A season with missing weather is not settled, and a warning says what it lacks. A missing value
    is never counted as zero.

    Parameters
    ----------
    contract : Contract, str or path
        A contract, or the path of its JSON file.
    weather : str, path, DataFrame or dict, or a list of them
        The observed weather, in any form that a study can read. A dict holds the keys of a
        study's `[weather]` table. For a contract that pays on measured yields or losses, give
        those in place of the weather.
    year : int, optional
        Settle only the season of this year. By default every complete season is settled; but
        see `policies`.
    policies : str, path or DataFrame, optional
        A table of policies, for which to make a statement of what is owed. Its columns are
        `policy` (an id), `zone`, and in each row either `area` (the units insured, such as
        hectares) or `sum_insured` (money). Each policy is settled for one season: the one in its
        column `year`, or else the argument `year`, or else the latest in the weather. A year must
        be given if the weather has several seasons from the contract's cover year on.
    as_of : datetime.date, optional
        The date of the statement, which decides whether an amount is provisional or final. The
        default is today. It can be given only with `policies`.
    covers : bool, default False
        If True, add columns that explain each payout: `index`, or for a term sheet the amount of
        each cover and phase under its name, and its index as `<name>_index`. It has no effect on
        a statement, which always explains its amounts.

    Returns
    -------
    pandas.DataFrame
        Without `policies`, a row for each zone and complete season, with the columns `zone`,
        `year` and `payout`. The payout is for one unit insured, in the contract's `unit`, such as
        $/ha.

        With `policies`, a row for each policy and season. The main columns are `policy`, `zone`,
        `year`, `payout`, `amount` (the money owed, as a Decimal), `currency` and `status`
        ("final", "provisional" or "not settled"). docs/exports.md describes the others.

    Raises
    ------
    InputError
        If an argument or a file is wrong, the weather does not include `year`, or no season is
        complete.

    Examples
    --------
    After `hedgerow demo` has been run in the current folder:

    >>> import pandas as pd
    >>> import hedgerow
    >>> contract = "hedgerow-demo/contracts/cvar.json"
    >>> weather = "hedgerow-demo/inputs/weather.csv"
    >>> hedgerow.settle(contract, weather, year=2024).head(2).round()
         zone  year  payout
    0  SIM-01  2024   232.0
    1  SIM-02  2024   127.0

    The statement for one policy on 2 hectares:

    >>> policies = pd.DataFrame({"policy": ["P-1"], "zone": ["SIM-01"], "area (ha)": [2]})
    >>> statement = hedgerow.settle(contract, weather, year=2024, policies=policies)
    >>> round(statement.loc[0, "amount"]), statement.loc[0, "status"]
    (463, 'final')
    """
    require_year(year)
    terms = contract if isinstance(contract, Contract) else load_contract(contract)
    several: Sequence[Any] = weather if isinstance(weather, list | tuple) else [weather]
    sources = [each if isinstance(each, pd.DataFrame | Mapping) else Path(each) for each in several]
    if policies is None:
        if as_of is not None:
            raise InputError("a date is of use only in a statement. Give policies, or remove it.")
        observed = observe(terms, sources, year)
        paid = settle_contract(terms, observed)
        return with_covers(paid, terms, observed) if covers else paid
    if not isinstance(as_of, date | None):
        raise InputError(f"as_of is {as_of!r}, which is not a date. Give a datetime.date.")

    book = policies if isinstance(policies, pd.DataFrame) else Path(policies)
    notes: list[str] = []
    listed = policies_of(read_policies(book, terms, notes), year)
    for note in notes:
        log.warning(note)
    observed = observe(terms, sources, year)
    if "year" not in listed:
        season = season_of(terms, observed) if year is None else year
        listed, observed = listed.assign(year=season), observed.sel(year=[season])
    settle_contract(terms, observed)  # Reports the gaps, and stops if no season is complete.
    files = [file for source in sources for file in WeatherSource.parse(source, "weather").files]
    written = contract_json(contract) if isinstance(contract, Contract) else Path(contract)
    checksums = {
        "contract": checksum(written),
        "data": joint_checksum(files),
        "policies": checksum(book),
    }
    day = date.fromordinal((as_of or date.today()).toordinal())  # A datetime loses its time.
    return statement(terms, observed, listed, day, checksums)
