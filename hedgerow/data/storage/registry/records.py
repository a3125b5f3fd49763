"""Store, find, promote and verify versions."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa

from hedgerow.data.storage.fingerprints import fingerprint
from hedgerow.data.storage.registry.database import (
    DOCUMENTS,
    PROMOTIONS,
    VERSIONS,
    DamageError,
    transaction,
)
from hedgerow.data.storage.registry.shapes import (
    AnalysisMetrics,
    Comparison,
    ContractMetrics,
    History,
    PastPromotion,
    VersionCheck,
    VersionRecord,
    VersionRow,
)
from hedgerow.errors import InputError, listing, suggestion

_MISSING = "is missing"
_NAME_THEM = "`hedgerow contracts verify` names each bad version"


@dataclass(frozen=True)
class Entry:
    """An evaluated contract, or an analysis, with what made it."""

    id: str
    kind: str
    method: str
    code_version: str
    seed: int
    study: dict[str, Any]
    inputs: dict[str, str]
    metrics: ContractMetrics | AnalysisMetrics
    content: dict[str, Any]
    backtest: dict[str, list[str | float]]
    comparison: Comparison | None
    """With the contract that was promoted when this was stored."""
    history: History | None = field(default=None, kw_only=True)
    """Kept in the backtest's column. An analysis has none, nor has a version before 0.3.0."""


@dataclass(frozen=True)
class Stored(Entry):
    version: int
    created: str
    promotions: list[PastPromotion]
    """Of all versions of this id, oldest first. The last is in force."""

    @property
    def ref(self) -> str:
        return f"{self.id}@{self.version}"

    @property
    def promoted(self) -> bool:
        return bool(self.promotions) and self.promotions[-1]["version"] == self.version


@dataclass(frozen=True)
class Receipt:
    version: int
    new: bool
    promoted: int | None
    """The version in force afterwards."""
    latest: int


def store(entries: Sequence[Entry], promote_by: Sequence[str | None]) -> list[Receipt]:
    """Add the entries that differ from every stored version, all or none.

    A new one is promoted where `promote_by` gives a reason, unless the contract that it was
    compared with has been replaced meanwhile.
    """
    receipts = []
    with transaction(writing=True, scan=False) as connection:
        for entry, reason in zip(entries, promote_by, strict=True):
            row = _row_of(entry)
            mark = _checksum(row)
            query = sa.select(VERSIONS.c.fingerprint, VERSIONS.c.version)
            known = dict(connection.execute(query.where(VERSIONS.c.id == entry.id)).all())
            version, in_force = known.get(mark, len(known) + 1), _in_force(connection, entry.id)
            if mark not in known:
                row |= {"version": version, "fingerprint": mark, "created": _now()}
                connection.execute(VERSIONS.insert().values(row))
                compared_with = entry.comparison["with_version"] if entry.comparison else None
                if reason and in_force == compared_with:
                    in_force = _promote(connection, entry.id, version, reason)
            receipts.append(Receipt(version, mark not in known, in_force, max(version, len(known))))
    return receipts


def promote(ref: str, reason: str, replace: bool) -> tuple[Stored, int | None]:
    """Put a version in force. Returns it, and the version that it took the place of."""
    with transaction(writing=True) as connection:
        stored = _find(connection, ref)
        if stored.kind != "contract":
            raise InputError(f"{stored.ref} is an analysis, not a contract. Promote a contract.")
        earlier = _in_force(connection, stored.id)
        if earlier not in (None, stored.version) and not replace:
            raise InputError(
                f"{stored.id}@{earlier} is promoted already. Add --replace to put {stored.ref} "
                "in its place."
            )
        if earlier != stored.version:
            _promote(connection, stored.id, stored.version, reason)
        return _find(connection, stored.ref), earlier


def find(ref: str) -> Stored:
    """`ID@N`, `ID@promoted`, or `ID` for the latest. The end of an id will do if it is unique."""
    with transaction() as connection:
        return _find(connection, ref)


def promoted_among(ids: Sequence[str]) -> dict[str, Stored]:
    with transaction(scan=False) as connection:
        versions = {name: _in_force(connection, name) for name in ids}
        return {name: _load(connection, name, v) for name, v in versions.items() if v}


def overview() -> list[VersionRow]:
    """A short record of every version."""
    columns = [
        VERSIONS.c[name] for name in ("id", "version", "kind", "method", "created", "metrics")
    ]
    with transaction() as connection:
        history = sa.select(PROMOTIONS.c.id, PROMOTIONS.c.version).order_by(PROMOTIONS.c.number)
        in_force = dict(connection.execute(history).all())
        rows = connection.execute(sa.select(*columns)).mappings().all()
        try:
            records = [_overview_of(row, in_force.get(row["id"])) for row in rows]
            return sorted(records, key=lambda record: (record["id"], record["version"]))
        except (LookupError, TypeError, ValueError):
            raise DamageError(f"a version cannot be read ({_NAME_THEM})") from None


def verify() -> list[VersionCheck]:
    """Every version that is stored, or that a later version or a promotion shows to have been."""
    with transaction(must_exist=True) as connection:
        every = sa.select(VERSIONS).execution_options(yield_per=1)
        rows = connection.execute(every).mappings()
        faults = {(row["id"], row["version"]): _fault(row) for row in rows}
        promoted = connection.execute(sa.select(PROMOTIONS.c.id, PROMOTIONS.c.version)).all()
        known = [*faults, *((name, version) for name, version in promoted)]
        if not all(isinstance(name, str) and isinstance(n, int) for name, n in known):
            raise DamageError("a version has lost its id or its number")
    # No registry has lost more versions in a row than this; a larger gap is a damaged number.
    reach = len(known) + 1000
    for name, last in dict(sorted(known)).items():
        known += [(name, version) for version in range(1, min(last, reach))]
    return [
        {"id": name, "version": version, "fault": faults.get((name, version), _MISSING)}
        for name, version in sorted(set(known))
    ]


def _row_of(entry: Entry) -> dict[str, Any]:
    fields = dict(vars(entry))
    if history := fields.pop("history"):
        fields["backtest"] = entry.backtest | {"history": history}
    return {k: json.dumps(v) if k in DOCUMENTS else v for k, v in fields.items()}


def _checksum(row: Mapping[Any, Any]) -> str:
    """Of the terms and metrics as they are written. Every release has made it in this way."""
    return fingerprint(f"[{row['content']}, {row['metrics']}]")


def _fault(row: sa.RowMapping) -> str | None:
    """What is wrong with a stored version, in words that follow its name."""
    if _checksum(row) != row["fingerprint"]:
        return "does not match its checksum"
    for column in DOCUMENTS:
        try:
            json.loads(row[column].encode("ascii"))
        except (AttributeError, ValueError):
            return f"has unreadable text in its {column}"
    return None


def _overview_of(row: sa.RowMapping, in_force: int | None) -> VersionRow:
    metrics: ContractMetrics | AnalysisMetrics = json.loads(row["metrics"])
    design = metrics if "verdict" in metrics else None
    tested = design["out_of_sample"] if design else None
    return {
        "id": row["id"],
        "version": row["version"],
        "kind": row["kind"],
        "method": row["method"],
        "created": row["created"],
        "promoted": in_force == row["version"],
        "cover_year": metrics["cover_year"],
        "premium": design["contract"]["premium"] if design else None,
        "cvar95_cut": tested["cvar95_cut"] if tested else None,
        "loss_ratio": tested["loss_ratio"] if tested else None,
        "verdict": design["verdict"]["benefit"] if design else None,
        "flattered": design["verdict"].get("flattered", False) if design else False,
    }


def as_record(stored: Stored) -> VersionRecord:
    return {
        "id": stored.id,
        "version": stored.version,
        "promoted": stored.promoted,
        "kind": stored.kind,
        "method": stored.method,
        "code_version": stored.code_version,
        "seed": stored.seed,
        "study": stored.study,
        "inputs": stored.inputs,
        "metrics": stored.metrics,
        "comparison": stored.comparison,
        "created": stored.created,
        "promotions": stored.promotions,
    }


def _find(connection: sa.Connection, ref: str) -> Stored:
    parts = re.fullmatch(r"(.*?)(?:@(\d{1,9}|promoted))?", ref, re.DOTALL)
    assert parts is not None
    name, wanted = parts.groups()
    newest = sa.select(VERSIONS.c.id, sa.func.max(VERSIONS.c.version)).group_by(VERSIONS.c.id)
    latest: dict[str, int] = dict(connection.execute(newest).all())
    matches = [name] if name in latest else sorted(i for i in latest if i.endswith("/" + name))
    if not matches:
        hint = suggestion(name, sorted(latest)) if latest else "It is empty; run a study first."
        raise InputError(f"{name!r} is not in the registry. {hint}")
    if len(matches) > 1:
        raise InputError(f"{name!r} could be {listing(matches)}. Give the whole id.")
    (name,) = matches
    version = _in_force(connection, name) if wanted == "promoted" else int(wanted or latest[name])
    if version is None or not 1 <= version <= latest[name]:
        raise InputError(f"{name} has no version {wanted!r}. Its versions are 1 to {latest[name]}.")
    return _load(connection, name, version)


def _load(connection: sa.Connection, name: str, version: int) -> Stored:
    query = sa.select(VERSIONS).where(VERSIONS.c.id == name, VERSIONS.c.version == version)
    row = connection.execute(query).mappings().first()
    if row is None or _fault(row):
        raise DamageError(f"{name}@{version} {_fault(row) if row else _MISSING} ({_NAME_THEM})")
    fields = {
        k: json.loads(v) if k in DOCUMENTS else v for k, v in row.items() if k != "fingerprint"
    }
    history = fields["backtest"].pop("history", None)
    return Stored(**fields, history=history, promotions=_promotions(connection, name))


def _promotions(connection: sa.Connection, name: str) -> list[PastPromotion]:
    query = sa.select(PROMOTIONS.c.version, PROMOTIONS.c.created, PROMOTIONS.c.reason)
    rows = connection.execute(query.where(PROMOTIONS.c.id == name).order_by(PROMOTIONS.c.number))
    return [
        {"version": version, "created": created, "reason": reason}
        for version, created, reason in rows
    ]


def _in_force(connection: sa.Connection, name: str) -> int | None:
    history = _promotions(connection, name)
    return history[-1]["version"] if history else None


def _promote(connection: sa.Connection, name: str, version: int, reason: str) -> int:
    row = {"id": name, "version": version, "created": _now(), "reason": reason}
    connection.execute(PROMOTIONS.insert().values(row))
    return version


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
