"""The keys of a whole term sheet, and the ways in which they can contradict each other."""

from collections.abc import Iterator
from itertools import combinations
from typing import Self

from pydantic import Field, field_validator, model_validator

from hedgerow import limits
from hedgerow.errors import InputError, suggestion
from hedgerow.models.by_zone import NonNegativeByZone
from hedgerow.models.contracts.amount_keys import AmountKeys
from hedgerow.models.designs.base import DesignMethod
from hedgerow.models.designs.phases.phase import Phase
from hedgerow.models.designs.phases.scales import run_bands
from hedgerow.models.params import Entries
from hedgerow.models.weather.clauses import Sowing
from hedgerow.models.weather.readings import Aggregate, Reading
from hedgerow.models.weather.season import Season


class Cover(AmountKeys):
    """Phases that are added up and limited together."""

    name: str = Field(min_length=1)


class SowingCover(Sowing):
    """The sowing rule, and what is paid where no sowing is found."""

    name: str = Field("no sowing", min_length=1)
    payout: NonNegativeByZone | None = None

    @property
    def rule(self) -> Sowing:
        return Sowing(**self.model_dump(include=set(Sowing.model_fields)))


class TermSheet(AmountKeys, DesignMethod):  # type: ignore[misc]
    """Its `max_payout` may differ by zone."""

    phase: list[Phase] = Field(min_length=1, max_length=limits.PHASES.most)
    cover: Entries[Cover] = []
    sowing: SowingCover | None = None
    inclusive: bool = False
    """Whether a step, or the maximum at an exit, is paid at its level as well as past it."""

    @field_validator("phase")
    @classmethod
    def _named(cls, phases: list[Phase]) -> list[Phase]:
        named: dict[str, Phase] = {}
        for number, phase in enumerate(phases, 1):
            if (name := phase.name or f"phase {number}") in named:
                raise ValueError(f"two phases are named {name!r}. Give each its own name.")
            named[name] = phase.model_copy(update={"name": name})
        return list(named.values())

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        covers = [cover.name for cover in self.cover]
        names = [name for p in self.phase for name in {p.name, *self.leg_names(p)}] + covers
        names += [self.sowing.name] if self.sowing else []
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"two phases or covers are named {twice[0]!r}. Rename one.")
        for phase in self.phase:
            if phase.cover is not None and phase.cover not in covers:
                hint = suggestion(phase.cover, covers) if covers else "Add a [[design.cover]]."
                raise ValueError(
                    f"phase {phase.name!r} is in no known cover: {phase.cover!r}. {hint}"
                )
            if _needs_sowing(phase) and self.sowing is None:
                raise ValueError(f"phase {phase.name!r} counts from sowing. Add [design.sowing].")
        if empty := [name for name in covers if all(p.cover != name for p in self.phase)]:
            raise ValueError(f"cover {empty[0]!r} has no phase. Give some cover = {empty[0]!r}.")
        return self

    @model_validator(mode="after")
    def _carries_go_forward(self) -> Self:
        earlier: dict[str, Phase] = {}
        for phase in self.phase:
            if carry := phase.carry:
                if (source := earlier.get(carry.phase)) is None:
                    raise ValueError(
                        f"phase {phase.name!r} carries from {carry.phase!r}, which is no earlier "
                        "phase. " + (suggestion(carry.phase, earlier) if earlier else "Remove it.")
                    )
                if _kind(source) != _kind(phase):
                    raise ValueError(
                        f"phase {phase.name!r} carries from {carry.phase!r}, whose index is of "
                        "another kind. Give both the same variable, statistic and anomaly."
                    )
            earlier[phase.name] = phase
        return self

    def leg_names(self, phase: Phase) -> list[str]:
        """A phase that pays every run has an index for each of its layers. Any other has one."""
        count = len(run_bands(phase, self.inclusive)) if phase.definition.pays_each_run else 1
        return [f"{phase.name} {k + 1}" for k in range(count)] if count > 1 else [phase.name]

    def reading_name(self, leg: str) -> str:
        # No design's name has a colon, so two designs' readings never share a name.
        return f"{self.name}: {leg}"

    def wanted_readings(self) -> list[Reading]:
        readings, rule = [], self.sowing.rule if self.sowing else None
        if self.sowing:
            name, variable = self.reading_name(self.sowing.name), self.sowing.variable
            readings.append(Reading(name=name, variable=variable, statistic="sowing", sowing=rule))
        for phase in self.phase:
            keys = phase.model_dump(include=set(Aggregate.model_fields))
            keys |= {"sowing": rule if _needs_sowing(phase) else None, "ranked": phase.is_ranked}
            bands = run_bands(phase, self.inclusive) if phase.definition.pays_each_run else []
            for k, leg in enumerate(self.leg_names(phase)):
                keys["beyond"], keys["up_to"] = bands[k] if bands else (None, None)
                readings.append(Reading(name=self.reading_name(leg), **keys))
        return readings

    def unread_in(self) -> dict[str, list[str]]:
        carried = {phase.carry.phase for phase in self.phase if phase.carry}
        return {
            self.reading_name(leg): phase.left_out
            for phase in self.phase
            for leg in self.leg_names(phase)
            if phase.left_out and phase.name not in carried
        }

    def overlaps(self, season: Season) -> Iterator[str]:
        """Phases of one kind that share some of their days. Within a cover that is refused.

        Two on the very same days are layers of one cover, and no slip.
        """
        for one, other in combinations(self.phase, 2):
            ours, theirs = _windows(one, season), _windows(other, season)
            alike = _kind(one) == _kind(other) and one.sign == other.sign
            if not alike or ours == theirs or bool(one.from_sowing) != bool(other.from_sowing):
                continue
            if any(a <= d and c <= b for a, b in ours for c, d in theirs):
                text = f"phases {one.name!r} and {other.name!r} overlap, so some days count twice"
                if one.cover and one.cover == other.cover:
                    raise InputError(f"in cover {one.cover!r}, {text}. Move one of them.")
                yield f"The {text}."


def _needs_sowing(phase: Phase) -> bool:
    return bool(phase.from_sowing) or phase.statistic == "sowing"


def _kind(phase: Phase) -> tuple[object, ...]:
    return phase.window_variables, phase.statistic or "total", phase.anomaly, phase.standardised


def _windows(phase: Phase, season: Season) -> list[tuple[int, int]]:
    """The first and last of its periods from sowing, or of the days in each of its windows."""
    if phase.from_sowing:
        return [phase.from_sowing]
    own = [(p.start, p.end) for p in phase.periods]
    own = own or [(phase.start or season.start, phase.end or season.end)]
    days = [season.dates(2002, start, end) for start, end in own]
    return [(int(first.astype(int)), int(stop.astype(int)) - 1) for first, stop in days]
