"""Where the things that a zone is paid on are measured, and by whom."""

from collections.abc import Iterator

from hedgerow.models.contracts.contract import Contract
from hedgerow.models.contracts.derived import Derivation, Neighbours
from hedgerow.models.weather.agronomy.variables import made_from
from hedgerow.models.weather.feeds import Feed
from hedgerow.presentation.farmer.language import Language, phrase
from hedgerow.presentation.farmer.measures import Measures
from hedgerow.presentation.farmer.parts import Part

_MOST_NAMES = 5
_FILLED = {
    "interpolate": phrase("A short gap is filled from the values before and after it."),
    "normal": phrase("A short gap is filled with what is normal for the month."),
}


class Sources:
    def __init__(
        self, contract: Contract, words: Language, measures: Measures, names: dict[str, str]
    ) -> None:
        self.contract, self.words, self.measures, self.names = contract, words, measures, names
        self._needs: dict[frozenset[str], tuple[set[str], list[Feed], bool]] = {}

    def readings(self, parts: list[Part]) -> set[str]:
        """Those on which these parts rest."""
        return self._needed(parts)[0]

    def where(self, zone: str, parts: list[Part]) -> Iterator[str]:
        contract, say = self.contract, self.words.say
        if contract.is_on_outcome:
            if contract.loss_rule:
                yield say("The average yield of the whole area is measured, and not your own.")
            else:
                yield say("The average loss of the whole area is measured, and not your own.")
        else:
            yield say("The weather is measured, and not your own loss. No one comes to assess it.")
            _, feeds, has_neighbours = self._needed(parts)
            for feed in feeds:
                yield from self._source(feed, zone)
            if has_neighbours and (near := contract.zones[zone].neighbours):
                areas = self._some([self.names[each] for each in near])
                yield say("The weather of nearby areas counts too: {areas}.", areas=areas)
        yield say("While a measurement is missing, the season is not settled.")

    def _needed(self, parts: list[Part]) -> tuple[set[str], list[Feed], bool]:
        """The readings, the sources of their variables, and whether neighbours have a part."""
        weighed = frozenset(
            name
            for part in parts
            for leg in part.legs.values()
            for name, x in leg.weights.items()
            if x
        )
        if weighed not in self._needs:
            spec, terms = self.contract.weather, self.contract.terms
            needed = Derivation((), terms).needed(set(weighed))
            named = {
                name for each in spec.readings if each.name in needed for name in each.variables
            }
            variables, feeds = made_from(named, spec.derived), []
            for feed in sorted(spec.sources, key=lambda each: each.fallback):
                own = [name for name in feed.variables if name in variables]
                apart = feed.stations and feed.stations.by_variable  # At other stations.
                feeds += [feed.only(x) for x in ([[name] for name in own] if apart else [own]) if x]
            has_neighbours = any(isinstance(terms.get(name), Neighbours) for name in needed)
            self._needs[weighed] = needed, feeds, has_neighbours
        return self._needs[weighed]

    def _source(self, feed: Feed, zone: str) -> Iterator[str]:
        say = self.words.say
        what = self._some(list(dict.fromkeys(map(self.measures.name, feed.variables))))
        if feed.fallback:
            yield say("Where that record is missing, another is used.")
        if feed.stations and (stations := list(feed.stations.weights.get(zone, ()))):
            first, *others = stations
            in_turn = feed.stations.method == "nearest"
            yield self.words.count(
                "Measured at the station {stations}: {what}.",
                "Measured at the stations {stations}: {what}.",
                1 if in_turn else len(stations),
                stations=first if in_turn else self._some(stations),
                what=what,
            )
            if in_turn and others:
                yield say(
                    "If it fails, the next in turn is used: {stations}.",
                    stations=self._some(others),
                )
        elif feed.cells:
            yield say("Taken from a weather map, as the area's average: {what}.", what=what)
        else:
            yield say("Measured for the area as a whole: {what}.", what=what)
        who = " ".join(filter(None, (feed.provider, feed.product)))
        yield (
            say("The figures come from {source}.", source=who)
            if who
            else say("Ask who records it.")
        )
        if feed.fill != "none":
            yield say(_FILLED[feed.fill])

    def _some(self, names: list[str]) -> str:
        if len(names) > _MOST_NAMES:
            return f"{', '.join(names[:_MOST_NAMES])} (+{len(names) - _MOST_NAMES})"
        return self.words.listed(names)
