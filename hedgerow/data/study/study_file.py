"""The study file: which data to read, which contracts to design and how to test them."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

import pandas as pd
from pydantic import Field, field_validator, model_validator

from hedgerow import limits
from hedgerow.data.storage.outputs import is_reserved
from hedgerow.data.study.agronomy import Agronomy
from hedgerow.data.study.climates import Climate
from hedgerow.data.study.operations import Promotion, Regions, RetrainingSchedule
from hedgerow.data.study.plugins import design_table
from hedgerow.data.study.product import product_table
from hedgerow.data.study.sources import (
    AmountSource,
    OnePrice,
    Prices,
    WeatherSource,
    YieldSource,
    ZoneSource,
)
from hedgerow.data.tables.cells import zone_key
from hedgerow.data.tables.text import read_toml
from hedgerow.errors import InputError, suggestion
from hedgerow.models.catastrophe.portfolio import Analysis
from hedgerow.models.contracts.contract import Product, Settlement
from hedgerow.models.designs.base import DesignMethod
from hedgerow.models.designs.plugins.adapter import PluggedIn
from hedgerow.models.methods import (
    ANALYSES,
    DESIGNS,
    PROBLEMS,
    method_of,
    parse_analysis,
    parse_design,
)
from hedgerow.models.params import Entries, Params, Positive, RecordYear, Seed, Sources, Year
from hedgerow.models.pricing.premium import Pricing
from hedgerow.models.risk.measures import RiskChoice
from hedgerow.models.risk.utility import USUAL_AVERSION, Aversion
from hedgerow.models.weather.season import Season
from hedgerow.models.weather.spatial import Spatial

P = TypeVar("P", bound=Params)
# A design's name becomes a file's name on any system.
_DESIGN_NAME = re.compile(r"\w([\w .+-]{0,58}\w)?")
_NEED_NO_LOSSES = ("phases", "agronomic")


class Backtest(Params):
    first_test_year: RecordYear | None = None
    refit_every: Annotated[int, Field(ge=0, le=limits.YEAR_COUNT.most)] = 1
    min_years: Annotated[int, Field(ge=5, le=limits.YEAR_COUNT.most)] = 10
    """The years of losses and weather that a zone needs before it is offered cover."""
    validation: Literal["walk-forward", "leave-years-out"] = "walk-forward"


class Evaluation(Params):
    risk_aversion: Aversion = USUAL_AVERSION
    """Relative (CRRA), for certainty equivalents."""
    revenue: Positive | None = None
    """What a farmer has before a ready loss; by default twice the largest fitted loss."""


class ScenarioWeights(Params):
    half_life: Positive | None = None
    """A year counts half as much as one this many years later; all count alike by default."""


class Study(Params):
    """A validated study. Its fields are the keys of the study file."""

    name: str = "study"
    seed: Seed = 0
    cover_year: Year | None = None
    """The season that the final contracts are for; by default the first that is not known."""
    product: Product = Product()
    yields: YieldSource | None = None
    losses: AmountSource | None = None
    prices: Prices | None = None
    weather: Sources[WeatherSource] = []
    zones: ZoneSource | None = None
    season: Season = Season()
    agronomy: Agronomy = Agronomy()
    scenarios: ScenarioWeights = ScenarioWeights()
    pricing: Pricing = Pricing()
    spatial: Spatial = Spatial()
    climate: Entries[Climate] = []
    backtest: Backtest = Backtest()
    evaluation: Evaluation = Evaluation()
    settlement: Settlement = Settlement()
    regions: Regions | None = None
    schedule: RetrainingSchedule | None = None
    promotion: Promotion = Promotion()
    design: Entries[DesignMethod | Analysis] = []

    @field_validator("product", mode="before")
    @classmethod
    def _in_its_language(cls, given: Any, info: Any) -> Any:
        return product_table(given, info)

    @field_validator("weather", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        return given if isinstance(given, list | tuple) else [given]

    @field_validator("design", mode="before")
    @classmethod
    def _by_method(cls, given: Any, info: Any) -> Any:
        """A design takes the keys of [pricing], and for utility [evaluation], or sets its own."""
        evaluation = info.data.get("evaluation", Evaluation())
        farmer = {"risk_aversion": evaluation.risk_aversion, "revenue": evaluation.revenue}
        pricing = info.data.get("pricing", Pricing()).model_dump(exclude_unset=True)
        designs: dict[str, DesignMethod | Analysis] = {}
        tables = given if isinstance(given, list) else [given]
        # One too many is enough for the limit to refuse.
        for number, keys in enumerate(tables[: limits.ENTRIES.most + 1], 1):
            keys, place = design_table(keys, number)
            design: DesignMethod | Analysis
            if str(keys.get("method")) in PROBLEMS:
                raise ValueError(
                    f"{keys['method']} uses none of a study's data. Give it to `hedgerow solve`."
                )
            parse = PluggedIn.parse if "plugin" in keys else parse_design
            if "plugin" in keys or method_of(keys, DESIGNS | ANALYSES, place) in DESIGNS:
                own = _for_reinsurance(pricing) if keys.get("on") else pricing
                design = parse(own | keys, place)
                if isinstance(design, RiskChoice) and design.risk == "utility":
                    design = parse(pricing | farmer | keys, place)
            else:
                design = parse_analysis(keys, place)
            if not _DESIGN_NAME.fullmatch(design.name):
                raise ValueError(
                    f"the name {design.name!r} cannot name a file. "
                    "Use up to 60 letters, digits, spaces, dots and hyphens."
                )
            if is_reserved(design.name):
                raise ValueError(
                    f"the name {design.name!r} cannot name a file, since Windows reserves it for "
                    "a device. Choose another."
                )
            if designs.setdefault(design.name.casefold(), design) is not design:
                raise ValueError(f"two designs are named {design.name!r}. Give each its own name.")
        return list(designs.values())

    def aliases_of(self, zones: Collection[str]) -> dict[str, str]:
        """The other ids that its files have for these zones, where they agree on the meaning."""
        sources = [
            self.yields,
            self.losses,
            self.zones,
            *(w for w in self.weather if not w.stations),
        ]
        own = {zone_key(zone): zone for zone in zones}
        pairs = {
            (alias, own.get(zone_key(zone)))
            for source in filter(None, sources)
            for alias, zone in source.aliases.items()
            if zone_key(alias) not in own
        }
        meanings = Counter(key for key, _ in {(zone_key(alias), zone) for alias, zone in pairs})
        return dict(sorted((a, zone) for a, zone in pairs if zone and meanings[zone_key(a)] == 1))

    def detached(self) -> Self:
        """This study without its DataFrames, which hold test years and must not reach a fit."""
        return _without_frames(self)

    def settings(self, *ignored: str) -> dict[str, Any]:
        """The keys with their defaults filled in, but for `ignored` and those on when to run."""
        keys = _plain(self.detached())
        return {k: v for k, v in keys.items() if k not in (*ignored, "regions", "schedule")}

    def seed_of(self, entry: DesignMethod | Analysis) -> int:
        return self.seed if entry.seed is None else entry.seed

    def saw_test_years(self, entry: DesignMethod | Analysis) -> bool:
        """Whether it has that mark, or the design that it reinsures or analyses has."""
        beneath = (each for each in self.designs if each.name == based_on(entry))
        return any(each.saw_test_years for each in (entry, *beneath))

    @property
    def has_losses(self) -> bool:
        return self.yields is not None or self.losses is not None

    @property
    def designs(self) -> list[DesignMethod]:
        return [design for design in self.design if isinstance(design, DesignMethod)]

    @property
    def analyses(self) -> list[Analysis]:
        return [analysis for analysis in self.design if isinstance(analysis, Analysis)]

    @model_validator(mode="after")
    def _references_are_designs(self) -> Self:
        on_weather = [design.name for design in self.designs if design.basis == "weather"]
        for entry in self.design:
            named = based_on(entry)
            if named is not None and named not in on_weather:
                raise ValueError(
                    f"{entry.name!r} is on {named!r}, which is not a design that pays on weather. "
                    + (suggestion(named, on_weather) if on_weather else "Add one.")
                )
        return self

    @model_validator(mode="after")
    def _has_needed_weather(self) -> Self:
        on_outcome = [design for design in self.designs if design.basis in ("yield", "loss")]
        needed = self.climate or not on_outcome or len(on_outcome) < len(self.design)
        if needed and not self.weather:
            raise ValueError(
                "the key 'weather' is missing. Add it: only covers on measured yield or loss, "
                "such as area-yield, do without."
            )
        return self

    @model_validator(mode="after")
    def _one_outcome(self) -> Self:
        if self.yields is not None and self.losses is not None:
            raise ValueError("give either [yields] or [losses], and not both.")
        if self.yields is None and self.prices is not None:
            raise ValueError("[prices] turn yields into money, so they need [yields]. Remove them.")
        for entry in self.design:
            if not self.has_losses and entry.method not in _NEED_NO_LOSSES and not based_on(entry):
                raise ValueError(f"{entry.name!r} is fitted to losses. Add [yields] or [losses].")
            if isinstance(self.prices, OnePrice) and getattr(entry, "plan", None) == "revenue":
                raise ValueError(
                    f'{entry.name!r} has plan = "revenue", which pays on each year\'s harvest '
                    "price, but [prices] gives one price for every year. Give a file of prices, "
                    'or use plan = "yield".'
                )
        return self


def _for_reinsurance(pricing: dict[str, Any]) -> dict[str, Any]:
    """No farmer pays its premium, and it has no zones to share its capital."""
    unused = ("subsidy", "max_farmer_rate", "capital_share")
    return {key: x for key, x in pricing.items() if key not in unused}


def based_on(entry: DesignMethod | Analysis) -> str | None:
    """The design that it reinsures or analyses, if any."""
    return entry.on if isinstance(entry, Analysis) else entry.underlying


@dataclass(frozen=True)
class StudyFile:
    """A study's keys as written, from which each region's `Study` is made."""

    keys: dict[str, Any]
    place: str = "the study"
    folder: Path = Path()
    needs_design: bool = True
    """False where the inputs are only read."""

    @classmethod
    def load(cls, study: str | PathLike[str] | Mapping[str, Any]) -> Self:
        """Read a study file, or take the same keys as a dict."""
        if isinstance(study, Mapping):
            return cls(dict(study))
        path = Path(study)
        return cls({"name": path.stem, **read_toml(path)}, str(path), path.parent)

    @property
    def name(self) -> str:
        return str(self.keys.get("name", "study"))

    @cached_property
    def regions(self) -> Regions | None:
        return self._table("regions", Regions)

    @cached_property
    def schedule(self) -> RetrainingSchedule | None:
        return self._table("schedule", RetrainingSchedule)

    def study(self, region: str = "") -> Study:
        keys = self.keys
        if region:
            keys = _filled(keys, region) | {"name": f"{self.name}/{region}"}
        study = Study.parse(keys, self.place, {"folder": self.folder})
        if self.needs_design and not study.design:
            raise InputError(
                f"{self.place}: the key 'design' is missing. Add a [[design]] table, "
                'such as one with method = "auto".'
            )
        return study

    def validate(self) -> None:
        """Refuse wrong keys early. A missing file of one named region is left to fail only it."""
        first = None
        for name in (self.regions and self.regions.names) or [""]:
            try:
                self.study(name)
                return
            except InputError as error:
                first = first or error
        raise InputError(str(first))

    def _table(self, key: str, kind: type[P]) -> P | None:
        if key not in self.keys:
            return None
        return kind.parse(self.keys[key], f"{self.place}, [{key}]", {"folder": self.folder})


def _filled(value: Any, region: str) -> Any:
    if isinstance(value, Mapping):
        return {key: _filled(item, region) for key, item in value.items()}
    if isinstance(value, list):
        return [_filled(item, region) for item in value]
    return str(value).replace("{region}", region) if isinstance(value, str | Path) else value


def _without_frames(value: Any) -> Any:
    if isinstance(value, Params):
        return value.model_copy(update={key: _without_frames(item) for key, item in value})
    if isinstance(value, list):
        return [_without_frames(item) for item in value]
    return Path("DataFrame") if isinstance(value, pd.DataFrame) else value


def _plain(value: Any) -> Any:
    if isinstance(value, Params):
        return {key: _plain(item) for key, item in value}
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list) else value
