"""All that each zone's leaflet says, ready for the template."""

from collections.abc import Iterator
from math import inf

import pandas as pd
import xarray as xr

from hedgerow.models.contracts.contract import Contract
from hedgerow.pipelines.settlement.settle import cover_period
from hedgerow.presentation.farmer.amounts import Amounts
from hedgerow.presentation.farmer.evidence import (
    about_the_past,
    about_the_test,
    basis_risk,
)
from hedgerow.presentation.farmer.examples import scales
from hedgerow.presentation.farmer.language import Language
from hedgerow.presentation.farmer.measures import Measures
from hedgerow.presentation.farmer.parts import parts_by_zone
from hedgerow.presentation.farmer.record import PayoutRecord, ZonePast, signs
from hedgerow.presentation.farmer.sheet import Cover, Sheet, type_size
from hedgerow.presentation.farmer.sources import Sources
from hedgerow.presentation.farmer.terms import Terms
from hedgerow.wording.zones import zone_names


class Leaflets:
    def __init__(
        self,
        contract: Contract,
        benefit: str,
        backtest: pd.DataFrame,
        past: pd.DataFrame,
        observed: xr.Dataset | None,
        is_burn: bool,
    ) -> None:
        self.contract, self.benefit, self.is_burn = contract, benefit, is_burn
        self.words = words = Language(contract.product)
        self.money, self.measures = Amounts(contract, words), Measures(contract, words)
        self.names, self.record = zone_names(contract), PayoutRecord(past, backtest)
        self.terms = Terms(contract, words, self.measures, self.money)
        self.sources = Sources(contract, words, self.measures, self.names)
        formula = contract.formula()
        self.most, self.insured = (
            dict(zip(contract.zones, each.tolist(), strict=True))
            for each in (formula.most, formula.sum_insured)
        )
        self.parts = parts_by_zone(contract, formula)
        scored = {
            zone: self.sources.readings(parts)
            for zone, parts in self.parts.items()
            if parts and all(part.kind == "score" for part in parts)
        }
        self.signs = {} if observed is None else signs(contract, observed, past, scored)
        self.pasts = {zone: self.record.past(zone) for zone in self.parts}
        seasons = {z for z in scored if is_burn and (own := self.pasts[z]) and own.paying}
        by_part = {zone: parts for zone, parts in self.parts.items() if zone not in seasons}
        self.scales = scales(contract, formula, by_part, self.money)

        product = contract.product
        self.title = product.name or (
            words.say("Area insurance")
            if contract.is_on_outcome
            else words.say("Weather insurance")
        )
        self.facts = [(label, text) for label, text in self._facts() if text]
        self.meaning = self.money.meaning()
        self.basis_risk = list(basis_risk(contract, words))
        name = (contract.id or contract.design) + f"@{contract.version}" * bool(contract.version)
        self.footer = words.say(
            "This is a summary. The contract decides what is paid: {contract}.", contract=name
        )
        facts = [f"{label} {text}    " for label, text in self.facts]
        self._in_every_zone = [facts, self.meaning, self.basis_risk]
        self.headings = {
            "no cover": words.say("No cover is offered here"),
            "nothing": words.say(
                "You pay nothing, and nothing will be paid to you, whatever happens."
            ),
            "terms": words.say("When it pays, and how much"),
            "you get": words.say("You get"),
            "picture": words.say("A picture of the payment"),
            "measured": words.say("What is measured, and where"),
            "past": words.say("What it would have paid in past years"),
            "risk": words.say("You can have a loss and get nothing"),
        }

    def sheet(self, zone: str) -> Sheet:
        area = self.names[zone]
        if (why := self.contract.zones[zone].no_cover) is None:
            cover = self._cover(zone)
            return Sheet(area, cover, size=type_size(cover, self.title + area, self._in_every_zone))
        if self.words.is_english:  # A contract gives its reason in English.
            return Sheet(area, why_none=f"The reason: {why}.")
        return Sheet(area, why_none=self.words.say("Ask the insurer for the reason."))

    def _facts(self) -> Iterator[tuple[str, str | None]]:
        contract, product, say = self.contract, self.contract.product, self.words.say
        start, end = map(self.words.full_date, cover_period(contract, contract.cover_year))
        yield say("Cover for:"), product.crop or (contract.crop if self.words.is_english else None)
        yield say("Season:"), say("{start} to {end}", start=start, end=end)
        yield say("Insurer:"), product.insurer
        yield say("Contact:"), product.contact

    def _cover(self, zone: str) -> Cover:
        contract, words, parts, past = self.contract, self.words, self.parts[zone], self.pasts[zone]
        if past and zone not in self.scales:
            told = [self.terms.past_seasons(zone, parts, past, self.insured[zone])]
        else:
            told = [self.terms.part(zone, parts, *each) for each in enumerate(self.scales[zone])]
        misses = self.record.misses(zone), self.record.misses_in_all
        said = [
            words.say("There is no record of past years on this page. Ask for one before you buy.")
        ]
        if past:
            best = self.money(self.money.owed(past.paid[past.best_year], self.insured[zone]))
            mean = self.money(sum(past.paid.values()) / len(past.paid))
            said = list(about_the_past(contract, words, past, best, mean, self.is_burn))
        return Cover(
            figures=list(self._figures(zone)),
            value=list(self._value(zone)),
            parts=told,
            rules=[*self._signs(zone), *self.terms.rules(zone, parts, zone in self.scales)],
            measured=list(self.sources.where(zone, parts)),
            years=list(self._years(zone, past)) if past else [],
            past=said,
            tested=list(about_the_test(contract, words, *misses, self.benefit)),
        )

    def _figures(self, zone: str) -> Iterator[tuple[str, str, str]]:
        say, money, price = self.words.say, self.money, self.contract.zones[zone].price
        when = say("Before the season.")
        if price.subsidy:
            when += " " + say("A subsidy pays {amount} more.", amount=money(price.subsidy))
        # As in the filing, the two parts add up to the premium as it is printed.
        own = money.rounded(price.premium) - money.rounded(price.subsidy)
        yield say("You pay"), money(own or price.premium - price.subsidy), when
        if self.most[zone] == inf:
            yield say("The most you can get"), say("No limit"), ""
            return
        most, insured = (
            money(money.owed(self.most[zone], self.insured[zone])),
            money(self.insured[zone]),
        )
        if most != insured:
            yield say("The sum insured"), insured, ""
        yield say("The most you can get"), most, say("This is the sum insured.") * (most == insured)

    def _value(self, zone: str) -> Iterator[str]:
        """What a farmer gets back over the years."""
        say, price = self.words.say, self.contract.zones[zone].price
        yield say("If the season brings no payment, you do not get your money back.")
        yield say(
            "On average it is expected to pay {amount} a season.",
            amount=self.money(price.burn_cost),
        )
        if price.premium - price.subsidy > price.burn_cost * (1 + 1e-9):
            yield say("So over many seasons you are likely to pay more than you get back.")

    def _signs(self, zone: str) -> Iterator[str]:
        say = self.words.say
        told = [
            say("{measure} (high)", measure=title)
            if is_high
            else say("{measure} (low)", measure=title)
            for reading, is_high in self.signs.get(zone, [])
            for title in [self.measures.title(reading)]
        ]
        if told:
            yield say(
                "In the past it tended to pay with this weather: {signs}.", signs="; ".join(told)
            )

    def _years(self, zone: str, past: ZonePast) -> Iterator[tuple[int, str, bool]]:
        for year in past.recent:
            if (paid := past.paid.get(year)) is None:
                yield year, self.words.say("no data"), False
            elif not paid:
                yield year, "0", False
            elif self.is_burn:
                yield year, self.money.figure(self.money.owed(paid, self.insured[zone])), True
            else:
                yield year, self.words.say("paid"), True
