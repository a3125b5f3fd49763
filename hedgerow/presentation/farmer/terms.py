"""When a zone's contract pays and how much: each part with its examples, and the rules around."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from math import inf, isfinite

from hedgerow.models.contracts.contract import Contract, Settlement
from hedgerow.models.contracts.limits import CLAUSES, ZoneLimits
from hedgerow.models.weather.periods import DIGITS
from hedgerow.presentation.farmer.amounts import Amounts
from hedgerow.presentation.farmer.examples import Example, Relation, Scale
from hedgerow.presentation.farmer.language import Language, phrase
from hedgerow.presentation.farmer.measures import Measures, capitalised
from hedgerow.presentation.farmer.parts import Part, expected_price, expected_yield
from hedgerow.presentation.farmer.picture import Picture, payout_bars, payout_curve
from hedgerow.presentation.farmer.record import ZonePast
from hedgerow.wording.contracts import limits_that_bind

LIMITS = {
    "franchise": phrase("An amount under {amount} is not paid."),
    "minimum": phrase("If anything is due, you get at least {amount}."),
    "cap": phrase("You get at most {amount}."),
    "factor_decimals": phrase("The amount is rounded to the nearest {share} of {cap}."),
    "decimals": phrase("The amount is rounded to the nearest {amount}."),
}
_RELATIONS: dict[Relation, str] = {
    "or more": phrase("{value} or more"),
    "or less": phrase("{value} or less"),
    "more than": phrase("more than {value}"),
    "less than": phrase("less than {value}"),
}
_BANDS: dict[tuple[Relation, Relation], str] = {
    ("or more", "or less"): phrase("{low} to {high}"),
    ("or more", "less than"): phrase("{low} to under {high}"),
    ("more than", "or less"): phrase("over {low} to {high}"),
    ("more than", "less than"): phrase("over {low} to under {high}"),
}
_MADE_UP_NAME = re.compile(r"index|phase \d+|no sowing|(low|high) .*")


@dataclass(frozen=True)
class ToldPart:
    title: str
    sentences: list[str]
    heading: str
    """Of the examples' first column."""
    examples: list[tuple[str, str]]
    picture: Picture | None


@dataclass(frozen=True)
class Terms:
    contract: Contract
    words: Language
    measures: Measures
    money: Amounts

    def part(self, zone: str, parts: list[Part], place: int, scale: Scale) -> ToldPart:
        part, say = parts[place], self.words.say
        title, heading = self._title(part), say("If the result is")
        if len(parts) > 1:
            # Only a user's own name for a phase means anything to a farmer.
            is_named = self.contract.method == "phases" and not _MADE_UP_NAME.fullmatch(part.name)
            is_named &= part.name not in self.measures.names
            title = f"{place + 1}. {title}" + f" ({part.name.replace('_', ' ')})" * is_named
        sentences = [*self._measure(zone, part), *self._scale(part, scale)]
        sentences += self._own_limits(zone, part) + self._gate(parts, part)
        paid = [self._paid(each.amount) for each in scale.examples]
        if part.kind == "sowing":
            cases = [say("sowing in time"), say("no sowing")]
            return ToldPart(
                title, sentences, say("If there is"), [*zip(cases, paid, strict=True)], None
            )
        if part.kind == "run":
            heading = say("For one spell of")
        elif (own := part.reading) and own.statistic == "total" and not own.standardised:
            heading = capitalised(self.measures.name(own.variable))
        cases = [self._case(part, each) for each in scale.examples]
        picture = payout_curve(scale, self.words.number, self.money)
        return ToldPart(title, sentences, heading, [*zip(cases, paid, strict=True)], picture)

    def past_seasons(
        self, zone: str, parts: list[Part], past: ZonePast, insured: float
    ) -> ToldPart:
        """For scores, whose values mean nothing to a farmer: the whole payout in real seasons."""
        say, years = self.words.say, past.examples
        paid = [self._paid(self.money.owed(past.paid[year], insured)) for year in years]
        sentences = [
            *self._measure(zone, parts[0]),
            say("The examples and the picture show real past seasons."),
        ]
        if len(parts) == 1:
            sentences += self._own_limits(zone, parts[0])
        picture = payout_bars(past.paid, years[::-1], paid[-1])
        examples = [*zip(map(str, years), paid, strict=True)]
        return ToldPart(
            self._title(parts[0]), sentences, say("With the weather of"), examples, picture
        )

    def rules(self, zone: str, parts: list[Part], is_by_part: bool) -> Iterator[str]:
        """What is done to the parts' amounts, in the contract's order."""
        contract, cover, say = self.contract, self.contract.zones[zone], self.words.say
        reach = {part.name: self._reach(zone, part) for part in parts}
        places = {part.name: [place] for place, part in enumerate(parts, 1)}
        if is_by_part and len(parts) > 1:
            yield say("Each example is for a season in which the other parts pay nothing.")
        for name, members in contract.groups.items():
            if name in places:
                continue
            places[name] = [place for member in members for place in places.get(member, [])]
            limits, reach[name] = cover.limits.get(name), sum(reach.pop(x, 0.0) for x in members)
            if places[name] and (said := self._limits(limits, reach[name])):
                yield self.words.count(
                    "For part {parts}: {rules}",
                    "For parts {parts} together: {rules}",
                    len(places[name]),
                    parts=self._numbers(places[name]),
                    rules=" ".join(said),
                )
            reach[name] = _within(limits, reach[name])
        whole = self._limits(ZoneLimits(cap=cover.cap), sum(reach.values()))
        whole += self._limits(cover.total_limits, cover.cap or inf)
        if is_by_part and len(parts) > 1:
            yield say("What the parts pay is added up.")
            whole = [say("For the whole payment: {rules}", rules=" ".join(whole))] if whole else []
        yield from whole
        yield from self._prices(zone)
        yield from self._owed(contract.settlement)

    def _paid(self, amount: Decimal) -> str:
        return self.money(amount) if amount else self.words.say("nothing")

    def _numbers(self, places: list[int]) -> str:
        return self.words.listed([str(place) for place in sorted(places)])

    def _title(self, part: Part) -> str:
        if part.reading:
            return self.measures.title(part.reading)
        if part.kind == "score":
            return self.words.say("The season's weather as a whole")
        if part.kind == "yield":
            return self.words.say("The area's yield")
        return self.words.say("The area's loss")

    def _value(self, part: Part, value: float) -> str:
        if part.reading:
            return self.measures.value(part.reading, value)
        if part.kind == "yield" and (rule := self.contract.loss_rule):
            unit = rule.yield_unit or ""
            return self.measures.quantity(value, "" if unit == "yield units" else unit)
        return self.money.exactly(value) if part.kind == "loss" else self.measures.points(value)

    def _case(self, part: Part, example: Example) -> str:
        value = self._value(part, example.value)
        if example.relation == "at" or (example.until and example.until.value == example.value):
            return value
        if example.until:
            low, high = sorted([example, example.until], key=lambda each: each.value)
            ends = {"low": self._value(part, low.value), "high": self._value(part, high.value)}
            return self.words.say(_BANDS[low.relation, high.relation], **ends)
        return self.words.say(_RELATIONS[example.relation], value=value)

    def _measure(self, zone: str, part: Part) -> Iterator[str]:
        say = self.words.say
        if part.reading:
            yield from self.measures.how(part.reading, zone)
            if part.kind == "reading" and part.reading.statistic == "sowing":
                yield say("The number of the period of sowing counts.")
        elif part.kind == "score":
            yield say(
                "A fixed formula turns many measurements of the weather into one score. It is too "
                "long to work out by hand: you can ask for the calculator and the measurements."
            )
        elif part.kind == "yield":
            usual = float(f"{expected_yield(self.contract, zone):.4g}")
            yield say("The usual yield is taken to be {level}.", level=self._value(part, usual))
        if carry := part.carry:
            yield say(
                "To this is added {share} of anything above {level} in: {measure}. The examples "
                "are for the sum.",
                share=self.words.percent(carry.share),
                level=self.measures.value(carry.reading, carry.level),
                measure=self.measures.title(carry.reading),
            )
        if (decimals := part.index.decimals) not in (None, DIGITS):
            step = self.words.number(10.0 ** -(decimals or 0) / abs(part.weight))
            yield say("The result is rounded to the nearest {step}.", step=step)

    def _scale(self, part: Part, scale: Scale) -> Iterator[str]:
        say = self.words.say
        if part.kind == "sowing":
            return
        sides = {layer.sign * part.weight > 0 for layer in part.layers}
        if part.kind == "run":
            yield say("Each spell is paid for by its length, and the amounts are added up.")
        elif sides == {True} and not scale.is_steps:
            yield say("The higher the result, the more you get.")
        elif sides == {False} and not scale.is_steps:
            yield say("The lower the result, the more you get.")
        if not scale.is_whole:
            yield say("There are more steps between these. Ask for the whole list.")

    def _gate(self, parts: list[Part], part: Part) -> list[str]:
        gate = self.contract.gate
        if gate is None or gate.index not in part.legs:
            return []
        shut = [k for k, each in enumerate(parts, 1) if each.legs.keys() & gate.opens]
        if not shut:
            return []
        case = self.words.say("no sowing")
        if part.kind != "sowing":
            level = float(f"{(gate.at_most - part.intercept) / part.weight:.6g}")
            case = self._case(part, Example(level, "more than" if part.weight > 0 else "less than"))
        return [
            self.words.count(
                "Part {parts} pays nothing in this case: {case}.",
                "Parts {parts} pay nothing in this case: {case}.",
                len(shut),
                parts=self._numbers(shut),
                case=case,
            )
        ]

    def _own_limits(self, zone: str, part: Part) -> list[str]:
        limits = self.contract.zones[zone].limits.get(part.name)
        if limits is None and part.kind == "run" and isfinite(most := _most(part)):
            limits = ZoneLimits(cap=most)
        return self._limits(limits, inf if part.kind == "run" else _most(part))

    def _reach(self, zone: str, part: Part) -> float:
        return _within(self.contract.zones[zone].limits.get(part.name), _most(part))

    def _limits(self, limits: ZoneLimits | None, reach: float) -> list[str]:
        said = []
        for key, level in limits_that_bind(limits, reach) if limits else ():
            assert limits is not None
            if key == "decimals" and level >= self.money.decimals:
                continue  # Every amount is shown so.
            size = 10.0**-level if CLAUSES[key].given_as == "decimals" else level
            share, cap = self.words.percent(size), self.money(limits.cap or 0.0)
            said.append(self.words.say(LIMITS[key], amount=self.money(size), share=share, cap=cap))
        return said

    def _prices(self, zone: str) -> Iterator[str]:
        contract, say = self.contract, self.words.say
        if (rule := contract.price_rule) is None:
            return
        price = self.measures.quantity(float(f"{expected_price(contract):.6g}"), rule.unit)
        yield say(
            "The price at harvest counts too. The examples are for the expected price, {price}. "
            "With a lower price, a higher yield can be paid for.",
            price=price,
        )
        if (rise := contract.raised_by) is None:
            yield say("With a higher price you get less. It counts up to twice the expected price.")
            return
        yield say("With a higher price, any payment rises in step with it, to at most double.")
        if said := self._limits(contract.zones[zone].limits.get(rise), inf):
            yield say("For the rise in the sum insured: {rules}", rules=" ".join(said))

    def _owed(self, rule: Settlement) -> Iterator[str]:
        """How a policy's amount is rounded, where that is more than to the cent."""
        if rule.factor_decimals is not None:
            yield self.words.say(
                "Your payment is rounded to the nearest {share} of your sum insured.",
                share=self.words.percent(10.0**-rule.factor_decimals),
            )
        if rule.decimals < Settlement().decimals:
            step = self.money.least_owed()
            yield self.words.say("Your payment is rounded to the nearest {amount}.", amount=step)


def _most(part: Part) -> float:
    return sum(layer.cap or inf for layer in part.layers)


def _within(limits: ZoneLimits | None, reach: float) -> float:
    return min(max(reach, limits.minimum or 0.0), limits.cap or inf) if limits else reach
