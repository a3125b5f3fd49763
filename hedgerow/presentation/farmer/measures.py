"""What a contract measures in one zone, in a farmer's words."""

from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import date, timedelta

from hedgerow.data.weather.variables.roles import role_by_name
from hedgerow.data.weather.variables.units import unit_in_name
from hedgerow.models.by_zone import ByZone
from hedgerow.models.contracts.contract import Contract
from hedgerow.models.weather.agronomy.variables import (
    Converted,
    Derived,
    DrySpell,
    Exposure,
    Role,
)
from hedgerow.models.weather.clauses import Bounds, CalendarStep, Side, zone_tables
from hedgerow.models.weather.readings import Reading
from hedgerow.models.weather.season import last_day
from hedgerow.presentation.farmer.language import Language, phrase

ROLES: dict[Role, str] = {
    "rain": phrase("rain"),
    "tmax": phrase("daytime high temperature"),
    "tmin": phrase("night-time low temperature"),
    "tmean": phrase("temperature"),
    "dew_point": phrase("dew point"),
    "humidity": phrase("humidity"),
    "wind": phrase("wind speed"),
    "radiation": phrase("sunshine"),
    "et0": phrase("evaporation"),
    "greenness": phrase("greenness of the land"),
    "soil_moisture": phrase("soil moisture"),
}
DERIVED = {
    "vapour-at-dew-point": phrase("humidity"),
    "vapour-at-humidity": phrase("humidity"),
    "vapour-deficit": phrase("dryness of the air"),
    "hargreaves": phrase("evaporation"),
    "penman-monteith": phrase("evaporation"),
    "heat": phrase("heat above {level}"),
    "frost": phrase("cold below {level}"),
    "dry-days": phrase("days in dry spells"),
    "dry-heat": phrase("heat in dry spells"),
    "water-balance": phrase("rain less evaporation"),
    "soil-water": phrase("water in the soil"),
    "water-deficit": phrase("lack of water"),
    "water-excess": phrase("excess water"),
    "water-stress": phrase("water stress"),
}
"""By kind. A converted variable has the name of the one that it is made from."""
STATISTICS = {
    "total": phrase("The total over these dates counts."),
    "mean": phrase("The average over these dates counts."),
    "min": phrase("The lowest value counts."),
    "max": phrase("The highest value counts."),
    "degree-days-above": phrase(
        "Each day, the amount above {level} is taken as points. The points are added up."
    ),
    "degree-days-below": phrase(
        "Each day, the amount below {level} is taken as points. The points are added up."
    ),
    "days-above": phrase("The days above {level} are counted."),
    "days-below": phrase("The days below {level} are counted."),
    "dry-run": phrase("The longest spell of days in a row below {level} counts."),
    "wettest": phrase("The highest total over {days} in a row counts."),
    "driest": phrase("The lowest total over {days} in a row counts."),
    "count": phrase("All the time with this weather is counted: {conditions}."),
    "longest-run": phrase("The longest unbroken spell of this weather counts: {conditions}."),
    "every-run": phrase("Every unbroken spell of this weather counts: {conditions}."),
    "wrsi": phrase("What counts is the share of the crop's need for water that is met."),
    "sowing": phrase("The number of the period of sowing counts."),
}
_SIDES: dict[Side, str] = {
    "above": phrase("{variable} above {level}"),
    "at_least": phrase("{variable} of {level} or more"),
    "below": phrase("{variable} below {level}"),
    "at_most": phrase("{variable} of {level} or less"),
}
_STEPS: dict[CalendarStep, str] = {
    "day": phrase("One period is one day."),
    "pentad": phrase("One period is about five days."),
    "dekad": phrase("One period is about ten days."),
    "month": phrase("One period is one month."),
}
_UNITS = {
    "mm": phrase("{number} mm"),
    "cm": phrase("{number} cm"),
    "in": phrase("{number} inches"),
    "km/h": phrase("{number} km/h"),
    "kg/ha": phrase("{number} kg per hectare"),
    "t/ha": phrase("{number} t per hectare"),
    "bu/acre": phrase("{number} bushels per acre"),
}
_PER_CENT = ("%", "pct", "percent", "per cent")


def counts_periods(reading: Reading) -> bool:
    """Whether its value is a number of days, or of longer periods."""
    if reading.anomaly:
        return False
    is_sum_of_days = reading.unit == "days" and reading.statistic == "total"
    return is_sum_of_days or "{step}" in reading.definition.unit or reading.statistic == "sowing"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


class Measures:
    def __init__(self, contract: Contract, words: Language) -> None:
        self.contract, self.words, spec = contract, words, contract.weather
        measured = {name: v for feed in spec.sources[::-1] for name, v in feed.variables.items()}
        self._units = {name: each.unit or unit_in_name(name) for name, each in measured.items()}
        # A season's one value has no role in agronomy, but its name still says what it is.
        monthly = {"step": "month"}
        roles = {
            name: role_by_name(
                name, each.model_copy(update=monthly) if each.step == "season" else each
            )
            for name, each in measured.items()
        }
        kinds = Counter(roles.values())
        self.names: dict[str, str] = {}
        for name, role in roles.items():
            own = name.replace("_", " ")
            if role:  # Two variables of one kind need their own names too, to be told apart.
                own = words.say(ROLES[role]) + f" ({own})" * (kinds[role] > 1)
            self.names[name] = contract.product.variables.get(name, own)
        for name, each in spec.derived.items():
            self.names[name] = contract.product.variables.get(name) or self._derived(each)
        self._by_zone = {each.name for each in spec.readings if any(zone_tables(each))}
        self._values: dict[tuple[str, float], str] = {}
        self._titles: dict[str, str] = {}
        self._told: dict[tuple[str, str], list[str]] = {}

    def title(self, reading: Reading) -> str:
        """Such as "Rain, 1 July to 30 September"."""
        if reading.name not in self._titles:
            named = reading.when_variables or [reading.variable]
            what = self.words.listed([self.name(each) for each in dict.fromkeys(named)])
            if reading.statistic == "sowing":
                what = self.words.say("sowing")
            elif reading.crop:
                what = self.words.say("water for the crop")
            self._titles[reading.name] = f"{capitalised(what)}, {self._window(reading)}"
        return self._titles[reading.name]

    def name(self, variable: str) -> str:
        return self.names.get(variable, variable)

    def how(self, reading: Reading, zone: str) -> list[str]:
        """Sentences on how the reading is made, with this zone's own levels."""
        key = zone if reading.name in self._by_zone else "", reading.name
        if key not in self._told:
            self._told[key] = list(dict.fromkeys(self._how(reading, zone)))
        return self._told[key]

    def value(self, reading: Reading, value: float) -> str:
        """A value of the reading with its unit, such as "200 mm"."""
        if (key := (reading.name, value)) not in self._values:
            self._values[key] = self._value(reading, value)
        return self._values[key]

    def _value(self, reading: Reading, value: float) -> str:
        words = self.words
        if reading.anomaly == "percent":
            return words.say("{share} of normal", share=words.percent(value / 100))
        if reading.anomaly or reading.standardised:
            return (
                self.points(value) if not counts_periods(reading) else self._periods(reading, value)
            )
        if counts_periods(reading):
            return self._periods(reading, value)
        if reading.definition.value in ("excess", "shortfall"):
            return self.points(value)
        return self.quantity(value, "%" if reading.crop else self._unit(reading))

    def points(self, value: float) -> str:
        return self.words.count("{count} point", "{count} points", value)

    def quantity(self, value: float, unit: str) -> str:
        words = self.words
        if unit in _UNITS:
            return words.say(_UNITS[unit], number=words.number(value))
        if unit in _PER_CENT:
            return words.percent(value / 100)
        if unit == "share of demand":
            return words.percent(value)
        if unit == "days":
            return words.count("{count} day", "{count} days", value)
        if unit == "°C days":
            return self.points(value)
        return f"{words.number(value)} {unit}".strip()

    def _periods(self, reading: Reading, count: float) -> str:
        if reading.statistic != "sowing" and reading.per in (None, "day"):
            return self.quantity(count, "days")
        return self.words.count("{count} period", "{count} periods", count)

    def _unit(self, reading: Reading) -> str:
        return reading.unit or self._units.get(reading.variable, "")

    def _level(self, level: ByZone, zone: str, unit: str) -> str:
        return self.quantity(level[zone] if isinstance(level, Mapping) else level, unit)

    def _derived(self, definition: Derived) -> str:
        if isinstance(definition, Converted):
            return self.name(definition.of[0])
        level = (
            self.quantity(definition.threshold, "°C") if isinstance(definition, Exposure) else ""
        )
        return self.words.say(DERIVED[definition.kind], level=level)

    def _window(self, reading: Reading) -> str:
        if reading.from_sowing:
            first, last = reading.from_sowing
            return self.words.say("periods {first} to {last} from sowing", first=first, last=last)
        if rule := reading.sowing:
            return self._dates(rule.start, last_day(rule.end, rule.per))
        start, end = reading.window(self.contract.weather.season)
        return self._dates(start, last_day(end, reading.per))

    def _dates(self, start: str, end: str) -> str:
        days = self.contract.weather.season.dates(self.contract.cover_year, start, end)
        first, stop = (date.fromisoformat(str(day)) for day in days)
        start, end = self.words.day(first), self.words.day(stop - timedelta(1))
        return self.words.say("{start} to {end}", start=start, end=end)

    def _how(self, reading: Reading, zone: str) -> Iterator[str]:
        words, unit = self.words, self._unit(reading)
        say = words.say
        if reading.statistic == "sowing":
            yield from self._sowing(reading, zone)
            return
        level = say("the level for that date")
        by_date = [each for each in reading.periods if each.threshold is not None or each.when]
        if reading.threshold is not None and not by_date:
            level = self._level(reading.threshold, zone, "" if reading.standardised else unit)
        conditions = self._conditions(reading.when, zone, reading)
        yield say(
            STATISTICS[reading.statistic or "mean"],
            level=level,
            days=self.quantity(reading.days or 0, "days"),
            conditions=say("as given for each date") if by_date else conditions,
        )
        if reading.periods:
            yield say("These dates count: {dates}.", dates="; ".join(self._spans(reading, zone)))
        for name in reading.window_variables:
            if isinstance(spell := self.contract.weather.derived.get(name), DrySpell):
                yield say(
                    "A dry spell counts from day {day} of a run of days with rain below {level}.",
                    day=spell.days,
                    level=self.quantity(spell.threshold, "mm"),
                )
        if reading.sowing:
            yield say(_STEPS[reading.sowing.per])
        if reading.per not in (None, "day") and not reading.sowing:
            yield say(_STEPS[reading.per or "day"])
        if reading.cap is not None:
            cap = self._level(reading.cap, zone, unit)
            if (
                reading.per in (None, "day")
                and self.contract.weather.steps.get(reading.variable) == "day"
            ):
                yield say("One day counts for at most {level}.", level=cap)
            else:
                yield say("One period counts for at most {level}.", level=cap)
        if reading.standardised:
            yield say("Each value is first turned into points: 0 is normal for the time of year.")
        if reading.anomaly == "percent":
            yield say("The result is compared with what is normal here.")
        elif reading.anomaly:
            yield say("The result is turned into points: 0 is normal, and -2 or 2 is rare.")
        if reading.rolling:
            yield say("What is normal is worked out again each year, from earlier seasons.")

    def _spans(self, reading: Reading, zone: str) -> Iterator[str]:
        by_date = any(each.threshold is not None or each.when for each in reading.periods)
        for period in reading.spans(self.contract.weather.season):
            dates = self._dates(period.start, last_day(period.end, reading.per))
            level = reading.threshold if period.threshold is None else period.threshold
            own = self._conditions(reading.when | period.when, zone, reading)
            if level is not None:
                own = self._level(level, zone, self._unit(reading))
            yield f"{dates} ({own})" if by_date else dates

    def _conditions(self, when: Mapping[str, Bounds], zone: str, reading: Reading) -> str:
        def unit(variable: str) -> str:
            own = variable == reading.variable
            return self._unit(reading) if own else self._units.get(variable, "")

        return self.words.listed(
            [
                self.words.say(
                    _SIDES[side], variable=self.name(name), level=self._level(x, zone, unit(name))
                )
                for name, bounds in when.items()
                for side, x in bounds.levels.items()
            ]
        )

    def _sowing(self, reading: Reading, zone: str) -> Iterator[str]:
        assert reading.sowing is not None
        words, rule = self.words, reading.sowing
        unit = self._units.get(rule.variable, "")
        yield words.count(
            "Sowing is taken to be in the first period that brings at least {level} of rain.",
            "Sowing is taken to be in the first of {count} periods that together bring at "
            "least {level} of rain.",
            rule.over,
            level=self._level(rule.at_least, zone, unit),
        )
        if rule.then_at_least is not None:
            yield words.count(
                "The next period must bring at least {level}.",
                "The next {count} periods together must bring at least {level}.",
                rule.then_over,
                level=self._level(rule.then_at_least, zone, unit),
            )
        yield words.say(_STEPS[rule.per])
