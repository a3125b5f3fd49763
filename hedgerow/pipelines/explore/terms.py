"""A `phases` design as it is written, and the terms in it that can be changed one by one.

A change is made to the written keys, so whatever is not changed is saved as it came.
"""

from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any, Literal, Self, assert_never

from hedgerow.errors import InputError
from hedgerow.models.contracts.limits import CLAUSES
from hedgerow.models.designs.phases.phase import Phase
from hedgerow.models.weather.season import Season

Table = dict[str, Any]
"""A table of the user's TOML."""
Path = tuple[str | int, ...]
Scope = Literal["shared", "zone", "all"]
"""Whom a number is changed for: as it is written (one zone if by zone, else all), one, or all."""

_LARGEST = 1e12
_DAYS = {"start": "From", "end": "To"}
_LEVELS = {
    "threshold": "Trigger",
    "days": "Days",
    "cap": "Cap on a period",
    "strike": "Strike",
    "strike_percentile": "Strike percentile",
    "frequency": "Strike frequency",
    "second_strike": "Second strike",
    "exit": "Exit",
    "exit_percentile": "Exit percentile",
    "tick": "Rate per unit",
    "second_tick": "Second rate",
}
_AMOUNTS = {
    clause.study_key: "Maximum" if key == "cap" else key.capitalize()
    for key, clause in reversed(CLAUSES.items())
    if clause.given_as != "decimals"
} | {"franchise_amount": "Franchise amount"}
_HELD = {"sum_insured": "Sum insured", "premium_rate": "Premium rate"}
_LIMITS = {"max_frequency": "Frequency limit", "max_premium": "Premium limit"}
_SHARES = ("premium_rate", "max_frequency", "frequency", "franchise", "share")
_HOLDING = "Strikes and exits move until the premium meets the rate. Write a rate as 8% or 0.08."
_SOWING = {"at_least": "At least", "then_at_least": "Then at least", "payout": "Paid if none"}
_REMOVABLE = {*_AMOUNTS, "cap"} - {"max_payout"}


@dataclass(frozen=True)
class Term:
    path: Path
    label: str
    blank: str = ""
    """What it means to leave it empty; nothing where it must be given."""
    row: int = 0
    """Terms of one period or step share a row."""

    @property
    def id(self) -> str:
        return "-".join(map(str, self.path))

    @property
    def is_day(self) -> bool:
        return self.path[-1] in _DAYS

    @property
    def may_differ_by_zone(self) -> bool:
        alike = self.path[-1] in (*_DAYS, *_LIMITS, "days", "frequency")
        return not (alike or self.path[2:3] == ("from_sowing",))


@dataclass(frozen=True)
class TermGroup:
    """The terms that are held, or those of a phase, a cover, the sowing rule or the contract."""

    title: str
    terms: list[Term]
    phase: int | None = None
    note: str = ""


@dataclass(frozen=True)
class TermEdit:
    term: Term
    text: str
    zone: str
    scope: Scope = "shared"


@dataclass(frozen=True)
class EditableTerms:
    start: Table
    """The design before any change."""
    changed: Table

    @classmethod
    def of(cls, keys: Mapping[str, Any]) -> Self:
        return cls(dict(keys), dict(keys))

    @property
    def keys(self) -> Table:
        """The design. A strike moved past its exit is a slip, so no phase turns to pay the other
        way: it is told which way it pays, wherever its levels no longer say so."""
        phases = []
        for before, now in zip(self.start["phase"], self.changed["phase"], strict=True):
            if now != before and _side(now) != (side := _side(before)):
                now = now | {"pays": side}
            phases.append(now)
        kept = {key: value for key, value in self.changed.items() if key not in self.replaced}
        return kept | {"phase": phases}

    @property
    def replaced(self) -> list[str]:
        """The ids of the terms that are set aside while another is held."""
        return ["max_payout"] if "sum_insured" in self.changed else []

    def groups(self, season: Season) -> list[TermGroup]:
        keys = self.start
        held = [Term((key,), label, "not held") for key, label in _HELD.items()]
        held += [Term((key,), label, "none") for key, label in _LIMITS.items()]
        groups = [TermGroup("Hold", held, note=_HOLDING)]
        if "sowing" in keys:
            groups.append(
                TermGroup("Sowing", _present(keys["sowing"], ("sowing",), _DAYS | _SOWING))
            )
        for k, phase in enumerate(keys["phase"]):
            terms = [*_window(phase, ("phase", k), season), *_scale(phase, ("phase", k))]
            groups.append(TermGroup(phase.get("name") or f"phase {k + 1}", terms, k))
        for k, cover in enumerate(keys.get("cover", [])):
            terms = _present(cover, ("cover", k), _AMOUNTS, {"max_payout": "none"})
            groups.append(TermGroup(f"Cover: {cover['name']}", terms))
        whole = _present(keys, (), _AMOUNTS, {"max_payout": "default"})
        return [*groups, TermGroup("Whole contract", whole)]

    def text(self, term: Term, zone: str) -> str:
        value = self._value(term)
        value = value.get(zone) if isinstance(value, Mapping) else value
        if isinstance(value, float):
            return f"{value:.12g}"
        return "" if value is None else str(value)

    def is_by_zone(self, term: Term) -> bool:
        return isinstance(self._value(term), Mapping)

    def after(self, change: TermEdit, zones: Sequence[str]) -> Self:
        """Raises an `InputError` where the text is no value for its term."""
        term, text, changed = change.term, change.text.strip(), deepcopy(self.changed)
        table, key = _holder(changed, term.path), term.path[-1]
        if not text:
            if not term.blank:
                raise InputError("Give a month and day." if term.is_day else "Give a number.")
            if self.is_by_zone(term) and change.scope != "all":
                raise InputError("Give a number, or clear it for every zone.")
            table.pop(key, None)
        elif term.is_day:
            table[key] = text
        else:
            table[key] = _spread(_number(text, key in _SHARES), self._value(term), change, zones)
        return replace(self, changed=changed)

    def _value(self, term: Term) -> Any:
        table, key = _holder(self.changed, term.path), term.path[-1]
        return table.get(key) if isinstance(table, Mapping) else table[key]


def _holder(keys: Table, path: Path) -> Any:
    table: Any = keys
    for step in path[:-1]:
        table = table[step]
    return table


def _side(phase: Table) -> str | None:
    try:
        return "above" if Phase.parse(phase, "").sign > 0 else "below"
    except InputError:
        return None


def _number(text: str, is_share: bool) -> float:
    digits = text.replace("\N{MINUS SIGN}", "-")
    if is_share and digits.endswith("%"):
        digits = digits.removesuffix("%").rstrip() + "e-2"
    try:
        number = float(digits)
    except ValueError:
        raise InputError(f"{text[:20]!r} is not a number. Write it like 1250.5.") from None
    if not abs(number) < _LARGEST:
        raise InputError(f"Give a number below {_LARGEST:,.0f}.")
    if is_share and 1 < number < 100 and digits == text:
        raise InputError(f"This is a share. Write it as {number:g}% or {number / 100:g}.")
    return int(number) if number.is_integer() else number


def _spread(
    number: float, before: float | dict[str, float] | None, change: TermEdit, zones: Sequence[str]
) -> float | dict[str, float]:
    """The term's value in all zones, once `number` is given for one."""
    if not change.term.may_differ_by_zone or len(zones) == 1:
        return before | {change.zone: number} if isinstance(before, dict) else number
    match change.scope:
        case "all":
            return number
        case "shared":
            return before | {change.zone: number} if isinstance(before, dict) else number
        case "zone":
            if before is None:
                raise InputError("The other zones have none. Give it for every zone first.")
            others = before if isinstance(before, dict) else dict.fromkeys(zones, before)
            return others | {change.zone: number}
    assert_never(change.scope)


def _present(
    table: Table,
    at: Path,
    labels: Mapping[str, str],
    offered: Mapping[str, str] | None = None,
    row: int = 0,
) -> list[Term]:
    """The keys that a table has, and those `offered` in any case, with what their absence means."""
    terms = []
    for key, label in labels.items():
        if offered and key in offered:
            terms.append(Term((*at, key), label, offered[key], row))
        elif key in table:
            terms.append(Term((*at, key), label, "none" if key in _REMOVABLE else "", row))
    return terms


def _window(phase: Table, at: Path, season: Season) -> Iterator[Term]:
    if "from_sowing" in phase:
        yield Term((*at, "from_sowing", 0), "First period from sowing")
        yield Term((*at, "from_sowing", 1), "Last period")
    elif periods := phase.get("periods"):
        for k, period in enumerate(periods):
            labels = _DAYS | {"threshold": _LEVELS["threshold"]}
            yield from _present(period, (*at, "periods", k), labels, row=k + 1)
            yield from _conditions(period, (*at, "periods", k), row=k + 1)
    elif phase.get("statistic") != "sowing":
        yield from _present(phase, at, _DAYS, {"start": season.start, "end": season.end})
    yield from _conditions(phase, at)


def _conditions(table: Table, at: Path, row: int = 0) -> Iterator[Term]:
    for variable, bounds in table.get("when", {}).items():
        for side in bounds:
            yield Term(
                (*at, "when", variable, side), f"{variable} {side.replace('_', ' ')}", "", row
            )


def _scale(phase: Table, at: Path) -> Iterator[Term]:
    offered = {}
    if "steps" not in phase:
        offered["max_payout"] = "default"
        if not phase.keys() & {"strike_percentile", "frequency"}:
            offered["strike"] = "chosen"
        if "exit_percentile" not in phase:
            offered["exit"] = "none" if "tick" in phase else "chosen"
    yield from _present(phase, at, _LEVELS | _AMOUNTS, offered)
    for k in range(len(phase.get("steps", []))):
        yield Term((*at, "steps", k, 0), f"Step {k + 1}: level", row=-k - 1)
        yield Term((*at, "steps", k, 1), "Pays", row=-k - 1)
    labels = {"above": "Carried above", "share": "Share carried"}
    yield from _present(phase.get("carry", {}), (*at, "carry"), labels)
