"""A contract as it is stored: plain numbers from which its payout formula is rebuilt."""

from collections import Counter
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from importlib import import_module
from itertools import repeat
from math import isclose
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, computed_field, model_validator

from hedgerow import limits
from hedgerow.models.arrays import Floats
from hedgerow.models.contracts.derived import Derivation, Term
from hedgerow.models.contracts.harvest import HARVEST_PRICE, YIELD, LossRule, PriceRule
from hedgerow.models.contracts.limits import Decimals, Limits, ZoneLimits
from hedgerow.models.contracts.payout import Formula, Gate, Index, LayerTerms, Leg
from hedgerow.models.contracts.zone_price import PricedDrift, ZonePrice
from hedgerow.models.params import Entries, Positive, Published, RecordYear
from hedgerow.models.scenarios import Scenarios
from hedgerow.models.weather.feeds import KeptTable
from hedgerow.models.weather.readings import WeatherSpec

FORMAT = "hedgerow-contract"
FORMAT_VERSION = 3
LOSS = "loss"
PORTFOLIO = "portfolio"


class Settlement(Published):
    """How payouts become money owed. A study's `[settlement]` table."""

    currency: str | None = None
    decimals: Annotated[int, Field(ge=0, le=8)] = 2
    """A policy's amount is rounded once, to this many decimal places."""
    factor_decimals: Annotated[int, Field(ge=1, le=8)] | None = None
    """If given, the payout's share of the zone's sum insured is first rounded to this many."""
    rounding: Literal["half-up"] = "half-up"


def _is_short(text: str) -> str:
    if len(text) > (most := limits.PRODUCT_TEXT.most):
        raise ValueError(
            f"there are {len(text):,} characters, and the limit is {most}. Shorten it."
        )
    return text


_Label = Annotated[str, AfterValidator(_is_short)]


class Product(Published):
    """What the leaflets and the filing call the cover. A study's `[product]` table."""

    name: _Label | None = None
    crop: _Label | None = None
    """The crop or animal, in the words that farmers use."""
    insurer: _Label | None = None
    contact: _Label | None = None
    unit: _Label | None = None
    """What is insured, such as a hectare or a cow. It converts no amount."""
    variables: Annotated[dict[str, _Label], Field(max_length=limits.VARIABLES.most)] = {}
    """By weather variable, what the leaflets call it."""
    language: _Label = "en"
    """Of the leaflets: a code such as "hi" or "pt-BR"."""
    phrases: Annotated[dict[str, Entries[str]], Field(max_length=limits.READINGS.most)] = {}
    """The content of the study's own catalogue, if it has one: by English phrase, the forms of its
    translation. The empty phrase has gettext's rule for choosing a plural form."""


class Layer(Published):
    """Pays `tick` for each unit that the index is past `strike`, up to `cap`.

    Without a tick it is a step, which pays the whole cap.
    """

    pays: Literal["above", "below"]
    strike: float
    tick: Positive | None
    cap: Positive | None
    inclusive: bool = False
    """Whether a step is paid at its strike too."""

    @model_validator(mode="after")
    def _is_finite(self) -> Self:
        if self.tick is None and self.cap is None:
            raise ValueError("a layer needs a tick or a cap.")
        return self

    @property
    def sign(self) -> int:
        return 1 if self.pays == "above" else -1

    @property
    def terms(self) -> tuple[float, float, float, bool]:
        """The fields of `LayerTerms`, for its one zone."""
        return self.sign * (self.tick or np.inf), self.strike, self.cap or np.inf, self.inclusive

    def pays_at(self, index: float) -> float:
        tick, strike, cap, inclusive = (np.array([each]) for each in self.terms)
        return LayerTerms(tick, strike, cap, inclusive)(np.array([[index]])).item()

    @computed_field  # type: ignore[prop-decorator]
    @property
    def exit(self) -> float | None:
        """The index at which the layer pays its cap. It follows from the other terms."""
        if self.cap is None:
            return None
        return self.strike + self.sign * self.cap / (self.tick or np.inf)

    @property
    def printed_exit(self) -> float | None:
        """The exit as pages show it: 0 where it is only binary noise about 0."""
        return 0.0 if self.exit and abs(self.exit) < 1e-10 * abs(self.strike) else self.exit

    @model_validator(mode="wrap")
    @classmethod
    def _exit_agrees(cls, given: Any, build: Callable[[Any], Self]) -> Self:
        if not isinstance(given, Mapping) or "exit" not in given:
            return build(given)
        layer = build({key: value for key, value in given.items() if key != "exit"})
        stated, implied = given["exit"], layer.exit
        if stated != implied and not (
            implied is not None
            and isinstance(stated, int | float)
            and isclose(stated, implied, rel_tol=1e-9, abs_tol=1e-9 * abs(layer.strike))
        ):
            raise ValueError(
                f"exit is {stated!r}, but strike, tick and cap give {implied!r}. "
                "Make them agree, or remove exit."
            )
        return layer


class ZoneIndex(Published):
    """intercept + the sum of weight x reading, and the layers that pay on it."""

    intercept: float
    weights: dict[str, float]
    decimals: Decimals | None = None
    """The index is rounded half up to this many decimals."""
    layers: Entries[Layer]


class ZoneCover(Published):
    """One zone's terms. It is paid the sum of all its layers, up to `cap`."""

    indices: dict[str, ZoneIndex] = {}
    limits: dict[str, ZoneLimits] = {}
    """By index or group, what is done to its amount before that is added to others."""
    cap: Positive | None = None
    total_limits: ZoneLimits | None = None
    """What is done to the payout after `cap`."""
    sum_insured: Positive | None = None
    """What one unit is insured for: the base of every rate, and of a policy's share. Where it is
    not stated, as before format 3, it is the most that the terms pay."""
    normals: dict[str, float] = {}
    """By term, what is subtracted from its sum in this zone."""
    neighbours: dict[str, float] = {}
    """By zone, its weight in this zone's terms of the kind "neighbours"."""
    price: ZonePrice = ZonePrice()
    no_cover: str | None = None
    """Why the zone has no layers."""


class Contract(Published):
    """Everything that settlement needs besides the season's data."""

    format: Literal["hedgerow-contract"] = "hedgerow-contract"
    format_version: Annotated[Literal[1, 2, 3], AfterValidator(lambda _: FORMAT_VERSION)] = 3
    """Each format only adds keys, so an earlier contract is read as one of the latest format."""
    id: str = ""
    """The study, its region if it has any, and the design, joined by slashes."""
    version: Annotated[int, Field(gt=0, le=limits.SERIAL.most)] | None = None
    """Given by the registry; None for a contract that was never stored, such as a fold's."""
    study: str
    design: str
    method: str
    cover_year: RecordYear
    fitted_years: tuple[RecordYear, RecordYear]
    """The first and the last."""
    saw_test_years: bool = False
    """Whether its terms were chosen with the test years in view, which flatters its backtest."""
    unit: str
    """Of payouts, caps and prices, which are all for one unit insured."""
    in_kind: bool = False
    """Whether `unit` is one of yield, and not of money."""
    crop: str | None = None
    """As the study or its yields or losses name it. Policies for another are refused."""
    product: Product = Product()
    settlement: Settlement = Settlement()
    basis: Literal["weather", "yield", "loss", "portfolio"] = "weather"
    """On "yield" the readings are "yield" and, with a `price_rule`, "harvest_price". Each is
    multiplied by its expected value in the cover year over that in its own season. On the last
    two, the one reading is "loss": a zone's, or all that `underlying` pays."""
    weather: WeatherSpec
    terms: dict[str, Term] = {}
    """Quantities that an index may weigh, in order, each made of readings and earlier terms."""
    groups: dict[str, list[str]] = {}
    """By name, the indices and earlier groups whose amounts each adds up. None is in two."""
    gate: Gate | None = None
    raised_by: str | None = None
    """An index whose amount is not paid but raises the zone's cap, and the payout in proportion."""
    fitted_ranges: dict[str, tuple[float, float]] = {}
    """By reading, its least and most in the fitted seasons. They query data, and move no payout."""
    priced_drift: PricedDrift | None = None
    """It moves no payout. Format 1 does not record it."""
    loss_rule: LossRule | None = None
    """On the basis "yield", only its expected yields move a payout."""
    price_rule: PriceRule | None = None
    loss_table: KeptTable | None = None
    """How the study read its yields or losses, and so how a later file like it is read."""
    aliases: dict[str, str] = {}
    """The zone for each other id that the study's files used. Later files may use them too."""
    names: dict[str, str] = {}
    """By zone, what the study's files call it, where that is not its id. It moves no payout."""
    underlying: "Contract | None" = None
    sizes: dict[str, Positive] = {}
    """The units insured in each zone, of `underlying` if there is one; 1 where not given."""
    zones: dict[str, ZoneCover] = Field(min_length=1, max_length=limits.ZONES.most)

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if (self.basis == "portfolio") != (self.underlying is not None):
            raise ValueError("a portfolio contract, and no other, has an underlying contract.")
        if self.basis == "yield" and self.loss_rule is None:
            raise ValueError("a contract on yield needs a loss_rule, with its expected yields.")
        if self.price_rule and self.basis != "yield":
            raise ValueError("only a contract on yield has a price_rule.")
        known = set(self.readings)
        for name, term in self.terms.items():
            _require(term.inputs, known, f"the term {name!r}")
            known.add(name)
        for zone, cover in self.zones.items():
            _require(cover.normals, self.terms, f"zone {zone}")
            _require(cover.neighbours, self.zones, f"zone {zone}")
            for index in cover.indices.values():
                _require(index.weights, known, f"zone {zone}")
        self._check_groups()
        return self

    @property
    def why_no_cover(self) -> str | None:
        """The reason that most zones without cover have."""
        reasons = Counter(cover.no_cover for cover in self.zones.values() if cover.no_cover)
        return max(reasons, key=reasons.__getitem__, default=None)

    @property
    def known_ids(self) -> dict[str, str]:
        """The zone that each id stands for: its own, and those that the study's files used."""
        joined = {
            theirs: ours for feed in self.weather.sources for theirs, ours in feed.joined.items()
        }
        others = {
            theirs: ours for theirs, ours in (joined | self.aliases).items() if ours in self.zones
        }
        return others | {zone: zone for zone in self.zones}

    def __repr__(self) -> str:
        name = self.id or f"{self.study}/{self.design}"
        return (
            f"<Contract {name}{f'@{self.version}' if self.version else ''}: {self.method}, cover "
            f"for {self.cover_year} in {len(self.covered_zones):,} of {len(self.zones):,} zones>"
        )

    def __str__(self) -> str:
        return repr(self)

    def _repr_html_(self) -> str:
        return import_module("hedgerow.wording.card").contract_card(self)  # A higher layer.

    def _check_groups(self) -> None:
        free = set(self.index_names)
        known = set(free)
        if self.raised_by:
            _require([self.raised_by], known, "raised_by")
            if any(self.zones[zone].cap is None for zone in self.covered_zones):
                raise ValueError("raised_by needs a cap in every covered zone.")
        if self.gate:
            _require([self.gate.index, *self.gate.opens], known, "the gate")
        for name, members in self.groups.items():
            _require(members, known, f"the group {name!r}")
            if name in known or not members or len(free & {*members}) < len(members):
                raise ValueError(f"the group {name!r} needs a name and members of its own.")
            free = free - {*members} | {name}
            known.add(name)
        for zone, cover in self.zones.items():
            _require(cover.limits, known, f"zone {zone}")

    @property
    def index_names(self) -> list[str]:
        return list(dict.fromkeys(name for cover in self.zones.values() for name in cover.indices))

    @property
    def readings(self) -> list[str]:
        if self.basis == "yield":
            return [YIELD, HARVEST_PRICE] if self.price_rule else [YIELD]
        if self.basis != "weather":
            return [LOSS]
        return [reading.name for reading in self.weather.readings]

    @property
    def is_on_outcome(self) -> bool:
        """Whether it pays on the zones' own yields or losses, which a backtest scores it on."""
        return self.basis in ("yield", "loss")

    @property
    def insured_unit(self) -> str:
        """What its amounts are for."""
        return "one unit insured" if self.underlying is None else "the whole portfolio"

    @property
    def covered_zones(self) -> list[str]:
        return [zone for zone, cover in self.zones.items() if cover.no_cover is None]

    def formula(self, zones: Sequence[str] | None = None) -> Formula:
        """The payout function, over `zones` (by default all) and `readings` in their order."""
        zones = zones or list(self.zones)
        covers = [self.zones[zone] for zone in zones]
        names = list(dict.fromkeys(name for cover in covers for name in cover.indices))
        if self.groups or self.gate or self.raised_by:
            names = self.index_names
        legs = [_leg(name, covers, [*self.readings, *self.terms]) for name in names]
        named = list(set().union(*(cover.normals for cover in covers)))
        table = np.array([[*map(cover.normals.get, named, repeat(0.0))] for cover in covers])
        normals = dict(zip(named, table.T, strict=True))
        neighbours = None
        if any(cover.neighbours for cover in covers):
            neighbours, column = np.zeros((len(zones),) * 2), {z: k for k, z in enumerate(zones)}
            for row, cover in zip(neighbours, covers, strict=True):
                for zone in cover.neighbours.keys() & column.keys():
                    row[column[zone]] = cover.neighbours[zone]
        derive = Derivation(self.readings, self.terms, normals, neighbours)
        limits = {
            name: each
            for name in [*names, *self.groups]
            if (each := Limits.of([cover.limits.get(name) for cover in covers]))
        }
        caps = np.array([cover.cap or np.inf for cover in covers])
        total_limits = Limits.of([cover.total_limits for cover in covers])
        stated = np.array([cover.sum_insured for cover in covers], float)
        clauses = self.groups, limits, total_limits, self.gate, self.raised_by
        return Formula(tuple(legs), caps, derive, *clauses, stated)

    def pays_in(self, scenarios: Scenarios) -> Floats:
        """(zone, scenario) payouts, for scenarios of the zones that this contract was fitted on."""
        return self.formula(scenarios.zones)(scenarios.of_readings(self.readings).weather)


def _require(names: Iterable[str], known: Container[str], owner: str) -> None:
    for name in names:
        if name not in known:
            raise ValueError(f"{owner} uses {name!r}, which the contract does not define.")


def _leg(name: str, covers: Sequence[ZoneCover], readings: Sequence[str]) -> Leg:
    absent = ZoneIndex(intercept=0.0, weights={}, layers=[])
    indices = [cover.indices.get(name, absent) for cover in covers]
    weights, column = np.zeros((len(covers), len(readings))), {r: k for k, r in enumerate(readings)}
    terms = np.zeros((max(1, *(len(index.layers) for index in indices)), 4, len(covers)))
    for z, index in enumerate(indices):
        for reading, weight in index.weights.items():
            weights[z, column[reading]] = weight
        for k, layer in enumerate(index.layers):
            terms[k, :, z] = layer.terms
    layers = [
        LayerTerms(tick, strike, cap, inclusive > 0 if inclusive.any() else None)
        for tick, strike, cap, inclusive in terms
    ]
    intercept = np.array([index.intercept for index in indices])
    decimals = np.array([index.decimals for index in indices], float)
    return Leg(name, Index(intercept, weights, decimals), tuple(layers))


def portfolio_total(
    contract: Contract, sizes: Mapping[str, float], zones: tuple[str, ...], paid: Floats
) -> Floats:
    """(1, season): all that is paid; NaN until every covered zone is settled."""
    total = np.where(np.isnan(paid).all(axis=0), np.nan, 0.0)
    for zone, row in zip(zones, paid, strict=True):
        if contract.zones[zone].no_cover is None:
            total += sizes.get(zone, 1.0) * row
    return total[None]
