"""The registry of stored contracts, as `hedgerow.contracts`.

A run stores each final contract and analysis under an id, which is `study/design` or
`study/region/design`. It adds a new version only if the terms or the metrics differ from those of
every stored version. A version is never changed or deleted. The promoted version of an id is the
one that is in force.

The functions name a version by a reference:

    "maize/cover@2"          version 2
    "maize/cover@promoted"   the promoted version
    "maize/cover"            the highest version
    "cover"                  the same, if no other id ends in "/cover"

The registry is an SQLite file in HEDGEROW_HOME (by default ~/.hedgerow), unless the environment
variable HEDGEROW_REGISTRY holds the URL of another database. Only `promote` writes to it. Every
function raises an `InputError` if the database is damaged.
"""

import builtins
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from hedgerow.api import File
from hedgerow.data.storage.registry import records
from hedgerow.data.storage.registry.shapes import Promoted, VersionCheck, VersionRecord, VersionRow
from hedgerow.errors import InputError
from hedgerow.models.contracts.contract import Contract

__all__ = ["diff", "export", "list", "load", "promote", "show", "verify"]
log = logging.getLogger(__name__)


def list() -> pd.DataFrame:
    """List every version in the registry.

    Returns
    -------
    pandas.DataFrame
        A row for each version, sorted by id and version. The columns are:

        - `id`, `version`, `method`.
        - `kind`: "contract" or "analysis".
        - `created`: when it was stored, as ISO 8601 text in UTC.
        - `promoted`: whether it is the version in force.
        - `cover_year`: the year that it was designed and priced for.
        - `premium`: the mean over covered zones for one unit insured, in the contract's unit.
        - `cvar95_cut`: the share by which cover lowered the mean of the worst 5% of losses in the
          backtest, after premiums. 0.2 means 20%.
        - `loss_ratio`: payouts divided by premiums in the backtest.
        - `verdict`: "helps", "harms" or "unproven".
        - `flattered`: True if it pays on the same yields or losses that it was tested against, so
          that it looks better than it would be for a single farm. Also True if its terms were
          chosen with the test years in view (`saw_test_years`).

        A figure that does not apply, such as the premium of an analysis, is missing.

    Examples
    --------
    After `hedgerow demo` has been run:

    >>> import hedgerow
    >>> versions = hedgerow.contracts.list()
    >>> versions[["id", "version", "cvar95_cut", "verdict"]].round(2)
                                   id  version  cvar95_cut verdict
    0      Simulated demo region/auto        1        0.55   helps
    1  Simulated demo region/baseline        1        0.22   helps
    2      Simulated demo region/cvar        1        0.59   helps
    3     Simulated demo region/sheet        1        0.54   helps
    """
    return pd.DataFrame(records.overview(), columns=[*VersionRow.__annotations__])


def show(ref: str) -> VersionRecord:
    """Return the record of how a version was made, and how it performed.

    Parameters
    ----------
    ref : str
        The version: "ID@N" for version N, "ID@promoted" for the one in force, or "ID" for the
        highest. `list` shows the ids. The part after a "/" is enough if only one id ends in it.

    Returns
    -------
    dict
        The record. It does not hold the contract's terms: use `load` for those. The keys are:

        - `id`, `version`, `kind`, `method`, `created`, `promoted`: as in `list`.
        - `study`, `seed`, `code_version`: the settings and the release that made it.
        - `inputs`: the checksum of each input.
        - `metrics`: for a contract, its design's part of summary.json, with the verdict, the price
          and the backtest's figures.
        - `comparison`: how it compared with the version that was in force when it was stored, or
          None.
        - `promotions`: every promotion of this id, oldest first, each with its `version`,
          `created` and `reason`.

    Raises
    ------
    InputError
        If the reference matches no stored version, or more than one id.

    Examples
    --------
    After `hedgerow demo` has been run:

    >>> import hedgerow
    >>> record = hedgerow.contracts.show("Simulated demo region/cvar@1")
    >>> record["method"], record["metrics"]["verdict"]["benefit"]
    ('cvar-lp', 'helps')
    """
    return records.as_record(records.find(ref))


def load(ref: str) -> Contract:
    """Read a contract from the registry.

    Parameters
    ----------
    ref : str
        The version: "ID@N" for version N, "ID@promoted" for the one in force, or "ID" for the
        highest. `list` shows the ids. The part after a "/" is enough if only one id ends in it.

    Returns
    -------
    Contract
        The contract, with its `version` set. Pass it to `hedgerow.settle` or `hedgerow.outlook`.

    Raises
    ------
    InputError
        If the reference matches no stored version, or more than one id, or names an analysis.

    Examples
    --------
    After `hedgerow demo` has been run:

    >>> import hedgerow
    >>> hedgerow.contracts.load("Simulated demo region/cvar@1")
    <Contract Simulated demo region/cvar@1: cvar-lp, cover for 2025 in 12 of 12 zones>
    """
    return _contract(records.find(ref))


def diff(first: str, second: str) -> pd.DataFrame:
    """List the differences between two stored versions.

    It compares their code versions, study settings, input checksums, metrics and terms. The details
    of the backtest's single folds are left out.

    Parameters
    ----------
    first, second : str
        The two versions, each as "ID@N", "ID@promoted", or "ID" for the highest version. They may
        have different ids.

    Returns
    -------
    pandas.DataFrame
        A row for each value that differs, with the columns `key`, `first` and `second`. The key is
        a path with dots, which starts with `code_version`, `study`, `inputs`, `metrics` or `terms`.
        Items of a list are numbered from 1. A value that one version lacks is None.

    Raises
    ------
    InputError
        If a reference matches no stored version, or more than one id.

    Examples
    --------
    After `hedgerow demo` has been run:

    >>> import hedgerow
    >>> study = "Simulated demo region"
    >>> changes = hedgerow.contracts.diff(f"{study}/baseline", f"{study}/cvar")
    >>> changes.set_index("key").loc["terms.method"].to_dict()
    {'first': 'quantile-regression', 'second': 'cvar-lp'}
    """
    old, new = (dict(_comparable(records.find(ref))) for ref in (first, second))
    changed = [
        (key, old.get(key), new.get(key)) for key in old | new if old.get(key) != new.get(key)
    ]
    return pd.DataFrame(changed, columns=["key", "first", "second"], dtype=object)


def promote(ref: str, *, replace: bool = False, reason: str = "by hand") -> Promoted:
    """Make a version the one that is in force for its id.

    "ID@promoted" then refers to it, and later runs are compared with it. The backtest's verdict is
    returned, but a bad verdict does not stop the promotion. Promoting the version that is already
    in force changes nothing.

    Parameters
    ----------
    ref : str
        The version: "ID@N" for version N, "ID@promoted" for the one in force, or "ID" for the
        highest. `list` shows the ids. The part after a "/" is enough if only one id ends in it.
    replace : bool, default False
        It must be True if another version of the same id is in force.
    reason : str, default "by hand"
        Why it is promoted. This is kept in the history that `show` returns.

    Returns
    -------
    dict
        `id` and `version` name what is now in force. `replaced` is the number of the version that
        it replaced, or None. `verdict` is a dict with the backtest's `benefit`, `price` and `text`.

    Raises
    ------
    InputError
        If the reference matches no stored version, or more than one id, or names an analysis.
        Also if another version is in force and `replace` is False.

    Examples
    --------
    After `hedgerow demo` has been run:

    >>> import hedgerow
    >>> done = hedgerow.contracts.promote("Simulated demo region/cvar@1", reason="approved")
    >>> done["version"], done["replaced"], done["verdict"]["benefit"]
    (1, None, 'helps')
    >>> hedgerow.contracts.load("Simulated demo region/cvar@promoted").version
    1
    """
    stored, earlier = records.promote(ref, reason, replace)
    replaced = None if earlier == stored.version else earlier
    assert "verdict" in stored.metrics  # Only a contract can be promoted.
    verdict = stored.metrics["verdict"]
    return {"id": stored.id, "version": stored.version, "replaced": replaced, "verdict": verdict}


def export(ref: str, out: File) -> builtins.list[Path]:
    """Write the files of a stored version into a folder.

    Parameters
    ----------
    ref : str
        The version: "ID@N" for version N, "ID@promoted" for the one in force, or "ID" for the
        highest. `list` shows the ids. The part after a "/" is enough if only one id ends in it.
    out : str or path
        The folder to write into. It is created if needed. Files of the same names are replaced.

    Returns
    -------
    list of pathlib.Path
        The files that were written. Each name starts with `<design>-v<version>`, and ends in:

        - `.json`: the contract file, or the answer of an analysis.
        - `.xlsx`: the workbook.
        - `.farmers.html`: a page for the farmers of each zone. Reinsurance has none.
        - `.filing.html`: the filing, for a regulator.
        - `.parameters.csv`: the contract's numbers, as one flat table.
        - `.splt.csv`, `.ept.csv` and `.alt.csv`: the Oasis tables, for a reinsurer.
        - `.toml`: for a `sheet` design, its terms as a design to edit.
        - `.record.json`: the record that `show` returns.

        An analysis has only the first and the last. The files are those that the run wrote. A
        warning says what is left out, as for a version that was stored before release 0.3.0.

    Raises
    ------
    InputError
        If the reference matches no stored version, or more than one id.

    Examples
    --------
    After `hedgerow demo` has been run:

    >>> import hedgerow
    >>> paths = hedgerow.contracts.export("Simulated demo region/cvar@1", "sold")
    >>> [path.name for path in paths][:4]
    ['cvar-v1.json', 'cvar-v1.xlsx', 'cvar-v1.farmers.html', 'cvar-v1.filing.html']
    """
    from hedgerow.data.storage.outputs import json_text, portable_name, write_files
    from hedgerow.jobs.papers import papers
    from hedgerow.pipelines.exports.dossier import Dossier
    from hedgerow.presentation.farmer import leaflet_notes

    stored = records.find(ref)
    stem = portable_name(f"{stored.id.rsplit('/', 1)[-1]}-v{stored.version}")
    notes: builtins.list[str] = []
    if stored.kind == "contract":
        contract = _contract(stored)
        own = papers(Dossier.of_stored(contract, stored), notes)
        notes += leaflet_notes([contract])
    else:
        own = {"json": json_text(stored.content)}
    own["record.json"] = json_text(records.as_record(stored))
    files = {f"{stem}.{ending}": content for ending, content in own.items()}
    for note in notes:
        log.warning(note)
    write_files(Path(out), files)
    return [Path(out) / name for name in files]


def verify() -> pd.DataFrame:
    """Check every stored version against its checksum.

    The checksum covers a version's terms and metrics. Its other parts are checked to be readable.
    A version is also reported if it is missing, although a later version or a promotion shows
    that it was stored. The input files of the studies are not read.

    Returns
    -------
    pandas.DataFrame
        A row for each version, sorted by id and version. The columns are `id`, `version` and
        `fault`. The fault says what is wrong, and is missing if the version is sound.

    Raises
    ------
    InputError
        If there is no registry, or if the database as a whole is damaged.

    Examples
    --------
    After `hedgerow demo` has been run:

    >>> import hedgerow
    >>> checked = hedgerow.contracts.verify()
    >>> checked.dropna(subset="fault").empty
    True
    """
    return pd.DataFrame(records.verify(), columns=[*VersionCheck.__annotations__])


def _contract(stored: records.Stored) -> Contract:
    if stored.kind != "contract":
        raise InputError(f"{stored.ref} is an analysis, not a contract. Use show or export.")
    return Contract.parse(stored.content | {"version": stored.version}, stored.ref)


def _comparable(stored: records.Stored) -> Iterator[tuple[str, Any]]:
    metrics = {key: value for key, value in stored.metrics.items() if key != "folds"}
    origin = {"code_version": stored.code_version, "study": stored.study, "inputs": stored.inputs}
    return _leaves({**origin, "metrics": metrics, "terms": stored.content}, "")


def _leaves(value: Any, key: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict | builtins.list):
        for step, item in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from _leaves(item, f"{key}.{step}" if key else str(step))
    else:
        yield key, value
