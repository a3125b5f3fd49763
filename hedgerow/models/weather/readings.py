"""The numbers that a contract reads from a season's weather."""

from collections.abc import Collection, Mapping
from importlib import import_module
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from hedgerow.errors import unknown_kind
from hedgerow.models.by_zone import ByZone, NonNegativeByZone, PositiveByZone
from hedgerow.models.params import (
    DayCount,
    Params,
    Published,
    Readings,
    RecordYear,
    Sources,
)
from hedgerow.models.weather.agronomy.variables import INPUT_COUNTS, Derived, made_from, zones_in
from hedgerow.models.weather.clauses import (
    Bounds,
    CalendarStep,
    Crop,
    Period,
    Rolling,
    Sowing,
    zone_tables,
)
from hedgerow.models.weather.feeds import Feed
from hedgerow.models.weather.periods import Step
from hedgerow.models.weather.season import MonthDay, Season, month_end
from hedgerow.models.weather.statistics import (
    KEY_OF_STEP,
    STATISTICS,
    UNNAMED,
    Statistic,
    StatisticName,
)

Anomaly = Literal["standard", "spi", "spei", "percent"]

PAST_TABLES = ("normals", "step_means", "step_deviations", "reference_values")
"""The keys of a `WeatherSpec` that hold, by reading, what is taken from past seasons."""


class Aggregate(Published):
    """How one number is made from the weather in a window, by default the season."""

    variable: str
    """By default the first in `when`."""
    statistic: StatisticName | None = None
    """By default the total of a variable that adds up, and the mean of any other."""
    start: MonthDay | None = None
    end: MonthDay | None = None
    periods: Readings[Period] = []
    """In place of one window. A day that is in none of them ends a run."""
    from_sowing: tuple[DayCount, DayCount] | None = None
    """In place of a fixed window: its first and last period, where that of sowing is 1."""
    threshold: ByZone | None = None
    days: DayCount | None = None
    when: dict[str, Bounds] = {}
    """By variable, the conditions that must all hold for a day to count."""
    crop: Crop | None = None
    per: CalendarStep | None = None
    """The weather is first added up, or averaged, into these periods."""
    cap: PositiveByZone | None = None
    """The most that one period of the variable counts for."""
    standardised: bool = False
    """Each period is next taken as standard deviations from its normal for that time of year."""
    anomaly: Anomaly | None = None
    rolling: Rolling | None = None
    """The anomaly's normal, where that is not fixed."""

    @model_validator(mode="before")
    @classmethod
    def _first_in_when(cls, given: Any) -> Any:
        if not isinstance(given, Mapping) or "variable" in given:
            return given
        periods = given.get("periods")
        tables = [given, *(periods if isinstance(periods, list) else [])]
        whens = [each.get("when") for each in tables if isinstance(each, Mapping)]
        names = [name for when in whens if isinstance(when, Mapping) for name in when]
        return {"variable": names[0], **given} if names else given

    @model_validator(mode="after")
    def _has_its_keys(self) -> Self:
        for key in dict.fromkeys(KEY_OF_STEP.values()):
            own = getattr(self, key) not in (None, {})
            by_period = [getattr(period, key, None) not in (None, {}) for period in self.periods]
            if key in self.definition.keys and not (own or all(by_period or [False])):
                where = " to the index, or to each of its periods" * any(by_period)
                raise ValueError(
                    f"statistic {self.statistic!r} needs the key {key!r}. Add it{where}."
                )
            if key not in self.definition.keys and (own or any(by_period)):
                raise ValueError(f"{key} has no use with this statistic. Change one of the two.")
        if self.rolling and self.anomaly not in ("percent", "standard"):
            raise ValueError('a rolling normal needs anomaly = "percent" or "standard". Add it.')
        if self.crop and (self.periods or self.standardised):
            raise ValueError("a crop grows in one window, on rain as measured. Remove the rest.")
        return self

    @model_validator(mode="after")
    def _has_one_window(self) -> Self:
        ways = [self.start or self.end, self.periods, self.from_sowing]
        if sum(map(bool, ways)) > 1:
            raise ValueError("give only one of start and end, periods, and from_sowing.")
        if self.from_sowing and self.from_sowing[0] > self.from_sowing[1]:
            raise ValueError("from_sowing ends before it starts. Write it like [1, 12].")
        if self.statistic == "sowing" and (any(ways) or self.per or self.cap or self.standardised):
            raise ValueError("the sowing rule has its own window and step. Remove those here.")
        return self

    @property
    def definition(self) -> Statistic:
        if self.statistic is not None and self.statistic not in STATISTICS:
            raise unknown_kind("statistic", self.statistic)
        return STATISTICS[self.statistic] if self.statistic else UNNAMED

    @property
    def when_variables(self) -> list[str]:
        return [name for each in (self, *self.periods) for name in each.when]  # type: ignore[attr-defined]

    @property
    def window_variables(self) -> list[str]:
        """Those that are read in its window."""
        demand = [self.crop.demand] if self.crop else []
        return list(dict.fromkeys([self.variable, *self.when_variables, *demand]))


class Reading(Aggregate):
    """One number a season."""

    name: str
    month: Annotated[int, Field(ge=1, le=12)] | None = None
    """Short for the start and end of a whole month."""
    unit: str = ""
    """The variable's unit, where it is known."""
    sowing: Sowing | None = None
    beyond: NonNegativeByZone | None = None
    """Of every run, the days that come after this many count."""
    up_to: PositiveByZone | None = None
    """Of every run, no day counts after this many."""
    totals: list[str] = []
    """The variables that are added up into each of `per`. Others are averaged."""
    ranked: bool = False
    """Whether its values in the reference seasons are kept, for levels that are percentiles."""

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.month is not None and (self.start or self.end or self.periods or self.sowing):
            raise ValueError("give month, or start and end, and not both.")
        if bool(self.from_sowing or self.statistic == "sowing") != bool(self.sowing):
            raise ValueError('sowing goes with from_sowing, or with statistic = "sowing".')
        if not self.definition.pays_each_run and (self.beyond, self.up_to) != (None, None):
            raise ValueError('beyond and up_to are for statistic = "every-run". Remove them.')
        return self

    @property
    def variables(self) -> list[str]:
        """All that it rests on."""
        return list(dict.fromkeys(self.window_variables + [s.variable for s in [self.sowing] if s]))

    @property
    def is_plain(self) -> bool:
        """Whether it is a statistic of one variable's recorded values in one window."""
        clauses = self.periods, self.sowing, self.when, self.crop, self.per, self.cap
        return not (any(clauses) or self.standardised or isinstance(self.threshold, dict))

    @property
    def needs_reference(self) -> bool:
        return bool(self.anomaly and not self.rolling) or self.standardised or self.ranked

    def window(self, season: Season) -> tuple[str, str]:
        """The first and last day that it can look at."""
        if self.sowing:
            return self.sowing.start, season.end
        if self.periods:
            start = min((period.start for period in self.periods), key=season.order)
            ends = (season.at_most(period.end) for period in self.periods)
            return start, max(ends, key=season.order)
        if self.month is None:
            return self.start or season.start, season.at_most(self.end or season.end)
        return f"{self.month:02d}-01", season.at_most(month_end(self.month))

    def spans(self, season: Season) -> list[Period]:
        """Its periods, or its window as the only one."""
        start, end = self.window(season)
        own = [each.model_copy(update={"end": season.at_most(each.end)}) for each in self.periods]
        return own or [Period(start=start, end=end)]

    def describe(self) -> str:
        """A phrase for a term sheet, such as "total rain from 1 June to 15 July (mm)"."""
        # Released, so it stays for users' programs. The package itself calls `wording`, which is
        # a higher layer, and so is found by name here.
        return import_module("hedgerow.wording.readings").describe(self)


class Monthly(Params):
    """A design's request for a reading of each month of the season, where the weather allows it."""

    variable: str | None = None
    """Every measured variable where not given."""
    longest: DayCount = 1
    """Runs of up to this many months get a reading too."""
    needs_days: bool = False
    """Whether it is wanted only from daily weather."""


class Normal(Params):
    """Figures by zone from fixed reference seasons."""

    years: tuple[RecordYear, RecordYear]
    zones: dict[str, list[float | None]]


class WeatherSpec(Params):
    """All that is needed to turn weather files into a contract's readings."""

    season: Season
    readings: Readings[Reading]
    missing_data: Literal["not-settled"] = "not-settled"
    """A zone's season is not settled while a value is missing that no source's rule supplies."""
    sources: Sources[Feed] = []
    other_files: list[str] = []
    """Names of the study's files that these readings do not come from."""
    derived: dict[str, Derived] = {}
    """Variables that are worked out, in this order, from the sources' and from each other."""
    normals: dict[str, Normal] = {}
    """By reading, what its anomaly is measured against. For a rolling one, its past values."""
    step_means: dict[str, Normal] = {}
    """By standardised reading, the mean of each period of the calendar year."""
    step_deviations: dict[str, Normal] = {}
    reference_values: dict[str, Normal] = {}
    """By ranked reading, its value in each reference season. They move no payout."""
    fill_normals: dict[str, Normal] = {}
    """By variable, its mean for one period in each calendar month."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        known = {name for source in self.sources for name in source.variables}
        for name, definition in self.derived.items():
            if (
                len(definition.of) != INPUT_COUNTS.get(definition.kind, 2)
                or {*definition.of} - known
            ):
                raise ValueError(f"the variable {name!r} cannot be made from {definition.of}.")
            known.add(name)
        for reading in self.readings:
            if reading.anomaly and reading.name not in self.normals:
                raise ValueError(f"the anomaly {reading.name!r} has no normals.")
            if reading.standardised and not (
                reading.name in self.step_means and reading.name in self.step_deviations
            ):
                raise ValueError(f"the standardised reading {reading.name!r} has no normals.")
            if not self.season.holds(*reading.window(self.season)):
                raise ValueError(f"the reading {reading.name!r} is not inside the season.")
        return self

    @property
    def measured_variables(self) -> set[str]:
        """Those that the weather files must hold."""
        named = {name for reading in self.readings for name in reading.variables}
        return made_from(named, self.derived) - self.derived.keys()

    @property
    def steps(self) -> dict[str, Step]:
        """By variable, measured or derived."""
        steps = {name: v.step for feed in self.sources[::-1] for name, v in feed.variables.items()}
        for name, definition in self.derived.items():
            steps[name] = steps[definition.of[0]]
        return steps

    @property
    def is_plain(self) -> bool:
        """Whether a person could take each reading from a table of measured weather at a glance."""
        return not self.derived and all(r.is_plain and not r.rolling for r in self.readings)

    @property
    def named_zones(self) -> set[str]:
        """Those that have figures of their own, and so a spelling that files must be brought to."""
        tables = [getattr(self, key) for key in (*PAST_TABLES, "fill_normals")]
        normals = [normal.zones for table in tables for normal in table.values()]
        terms = [table for _, table in zone_tables(self.readings)]
        return zones_in(self.derived).union(*normals, *terms)

    def only(self, names: Collection[str]) -> Self:
        """This specification, cut down to the named readings."""
        readings = [reading for reading in self.readings if reading.name in names]
        variables = made_from({name for r in readings for name in r.variables}, self.derived)
        sources = [source.only(variables) for source in self.sources]
        unused = [file for source in sources if not source.variables for file in source.files]
        changes = {
            "readings": readings,
            "sources": [source for source in sources if source.variables],
            "derived": {name: each for name, each in self.derived.items() if name in variables},
            "other_files": self.other_files + unused,
            "fill_normals": {v: each for v, each in self.fill_normals.items() if v in variables},
        }
        for key in PAST_TABLES:
            changes[key] = {
                name: each for name, each in getattr(self, key).items() if name in names
            }
        return self.model_copy(update=changes)
