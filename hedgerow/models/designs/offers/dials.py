"""A method's terms, moved by two dials in each zone, and always able to pay the sum insured.

Levels are counted towards the harmful side of their index, so that further out is always more.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from hedgerow.models.arrays import Floats, Interval, Mask, expectation
from hedgerow.models.contracts.payout import Formula, LayerTerms, Leg
from hedgerow.models.designs.base import Leeway
from hedgerow.models.designs.rounding import as_printed, round_steps
from hedgerow.models.pricing.beyond_record import passed_once_in
from hedgerow.models.pricing.forecast import Forecast, Indices

NARROWEST, STEEPEST = 0.02, 0.9
_LEAST_ROOM = 0.25
"""In standard deviations of the index: from a strike to the level that pays in full."""
_STEPS_A_DEVIATION, _STRIDES_A_DEVIATION = 100, 20
_HAIR = 1e-9


class Setting(NamedTuple):
    """Both are (zone,), and cover costs more as either rises."""

    width: Floats
    """How far the strikes lie from the worst weather, as a share of the method's own distance."""
    steepness: Floats
    """At 0 the whole sum is paid at the worst weather, and at 0.5 about halfway there."""

    def where(self, chosen: Mask, other: "Setting") -> "Setting":
        return Setting(*np.where(chosen, self, other))


@dataclass(frozen=True)
class _Span:
    """One leg, from its first strike to the worst weather. Arrays are (zone,)."""

    side: Floats
    strike: Floats
    exit: Floats
    start: Floats
    """Where the strike lies at a width of 1."""
    worst: Floats
    widest: Floats
    """The width at which every season passes the strike."""
    step: Floats
    """Printed levels are multiples of this."""
    stride: Floats
    """Or of this larger number, where they are to be as round as they can."""
    least_step: Floats
    """1 where the index is always a whole number; 0 where nothing limits a step."""
    moves_strike: bool
    moves_exit: bool

    @classmethod
    def of(cls, leg: Leg, seasons: Forecast, ends: Interval, leeway: Leeway, period: int) -> Self:
        ticks, strikes, caps = (
            np.array([getattr(layer, key) for layer in leg.layers])
            for key in ("tick", "strike", "cap")
        )
        pays, index = ticks != 0, seasons.indices[leg.name]
        side = np.where((ticks < 0).any(axis=0), -1.0, 1.0)
        exits = side * strikes + np.where(pays, caps, 0.0) / np.where(pays, np.abs(ticks), 1.0)
        strike = np.where(pays, side * strikes, np.inf).min(axis=0)
        strike, exit = np.where(pays.any(axis=0), [strike, np.where(pays, exits, strike).max(0)], 0)

        levels, weights = side[:, None] * index, seasons.weights
        deviation = np.sqrt(
            expectation((index - expectation(index, weights)[:, None]) ** 2, weights)
        )
        deviation = np.where(deviation > 0, deviation, 1.0)
        # An index that has never been negative may be one that cannot be.
        low = np.where((index < 0).any(axis=1), ends.low[:, 0], np.maximum(ends.low[:, 0], 0.0))
        end, room = np.where(side > 0, ends.high[:, 0], -low), _LEAST_ROOM * deviation
        moves_strike, moves_exit = leg.name in leeway.strikes, leg.name in leeway.exits
        worst = np.nan_to_num(passed_once_in(period, levels))
        if leeway.is_written or not moves_strike:
            worst = np.fmax(worst, np.maximum(strike + room, exit if leeway.is_written else strike))
            end = np.where(side > 0, end, np.maximum(end, np.minimum(exit, -ends.low[:, 0])))
        worst = np.minimum(worst, end) if moves_exit else exit
        start = strike
        if moves_strike and not leeway.is_written:
            start = np.where(strike < worst - _HAIR * room, strike, worst - room)
        mildest = np.nan_to_num(np.fmin.reduce(levels, axis=1))
        if leeway.mildest is not None:
            mildest = np.maximum(mildest, side * leeway.mildest)
        widest = np.maximum((worst - mildest) / np.where(worst > start, worst - start, np.inf), 1.0)
        steps = round_steps(deviation / [[_STEPS_A_DEVIATION], [_STRIDES_A_DEVIATION]])
        least = np.maximum((index % 1 > 0).sum(axis=1) == 0, leeway.least_step)
        step, stride = np.maximum(steps, least)
        places = side, strike, exit, start, worst, widest
        return cls(*places, step, stride, least, moves_strike, moves_exit)

    @property
    def mildest(self) -> Floats:
        return self.worst - self.widest * (self.worst - self.start)

    def moved(self, layer: LayerTerms, width: Floats, squeeze: Floats) -> LayerTerms:
        """With the scale's start at this width, and its length `squeeze` times that width's."""
        width = np.minimum(width, self.widest) if self.moves_strike else np.ones_like(width)
        width = np.where(self.worst > self.start, width, 1.0)
        factor = width * (squeeze if self.moves_exit else 1.0)
        shift = self.start - self.strike + (1 - width) * (self.worst - self.start)
        shift = shift + (factor - 1) * (self.side * layer.strike - self.strike)
        moved = replace(layer, strike=layer.strike + self.side * shift, tick=layer.tick / factor)
        return moved.only(layer.tick != 0)

    def finer(self, step: Floats, layer: LayerTerms, count: int) -> Floats:
        """A step that goes so many times into the layer, which a steep one needs."""
        length = layer.cap / np.abs(np.where(layer.tick, layer.tick, 1.0))
        return np.clip(round_steps(length / count), self.least_step, step)

    def to_worst(self) -> Floats:
        """The squeeze that puts the exit at the worst weather."""
        length, room = self.exit - self.strike, self.worst - self.start
        return np.where((length > 0) & (room > 0), room / np.where(length > 0, length, 1.0), 1.0)

    def printed(self, layer: LayerTerms, own: LayerTerms) -> LayerTerms:
        """With each level that has moved from its `own` place taken to the next milder step."""
        pays = layer.tick != 0
        is_sloped = pays & np.isfinite(layer.tick)

        def levels(of: LayerTerms) -> Floats:
            length = np.where(is_sloped, of.cap, 0.0) / np.abs(np.where(is_sloped, of.tick, 1.0))
            return np.array([self.side * of.strike, self.side * of.strike + length])

        new, old = levels(layer), levels(own)
        stays = np.abs(new - old) < _HAIR * self.step
        start, end = np.where(stays, old, as_printed(self.step * np.floor(new / self.step + _HAIR)))
        met = is_sloped & (end - start < _HAIR * self.step)
        if self.moves_strike:
            start = np.where(met, as_printed(end - self.step), start)
        else:
            end = np.where(met, as_printed(start + self.step), end)
        tick = self.side * layer.cap / np.where(is_sloped, end - start, 1.0)
        tick = np.where(is_sloped, np.where(stays.all(axis=0), own.tick, tick), layer.tick)
        return replace(layer, strike=self.side * start + 0.0, tick=tick).only(pays)


@dataclass(frozen=True)
class Dials:
    own: Formula
    """The method's terms, under the cap of the sum insured."""
    leeway: Leeway
    spans: dict[str, _Span]
    """By leg that may move."""
    seasons: Indices
    keeps_own: bool
    """Whether a steepness of 0 leaves terms that pay the whole sum sooner as they are."""

    @classmethod
    def of(
        cls,
        formula: Formula,
        leeway: Leeway,
        insured: Floats,
        seasons: Forecast,
        bounds: dict[str, Interval],
        keeps_own: bool,
        period: int,
    ) -> Self:
        """The worst weather is that of one season in `period`, or the worst of `seasons`."""
        own = replace(formula, cap=insured, stated_sum=insured)
        if leeway.scales_amounts:  # A layer that only the sum insured has capped may be gentler.
            own = replace(own, total_limits=None).with_layers(
                lambda _, x: replace(x, cap=np.where(x.cap < insured * (1 - _HAIR), x.cap, np.inf))
            )
        spans = {
            leg.name: _Span.of(leg, seasons, bounds[leg.name], leeway, period)
            for leg in own.legs
            if leg.name in leeway.strikes or leg.name in leeway.exits
        }
        return cls(own, leeway, spans, seasons.indices, keeps_own or leeway.is_written)

    @property
    def has_fixed_terms(self) -> bool:
        free = {*self.leeway.strikes} & {*self.leeway.exits} | {self.own.raised_by}
        return any(
            x.tick.any() for leg in self.own.legs if leg.name not in free for x in leg.layers
        )

    @property
    def is_round(self) -> bool:
        return self.leeway.reprint is not None or not self.leeway.scales_amounts

    @property
    def own_setting(self) -> Setting:
        return Setting(np.ones_like(self.own.cap), np.zeros_like(self.own.cap))

    @property
    def widest(self) -> Floats:
        return np.max([np.ones_like(self.own.cap), *(x.widest for x in self.spans.values())], 0)

    @property
    def own_steepness(self) -> Floats:
        """That of the method's own terms, where it chose their amounts."""
        moved = self._moved(np.ones_like(self.own.cap), np.ones_like(self.own.cap))
        return np.clip(1 - self._shortfall(moved), 0.0, STEEPEST)

    def rough(self, setting: Setting) -> Formula:
        """Terms that pay about as `printed` ones do, and are quicker to make."""
        width, steepness = setting
        if not self.leeway.scales_amounts:
            return self._moved(width, 1 - steepness)
        moved = self._moved(width, np.ones_like(width))
        factor = np.maximum(self._shortfall(moved) * (1 + 1e-12), float(self.keeps_own))
        factor = factor / (1 - steepness)
        return moved.with_layers(lambda _, x: replace(x, tick=x.tick * factor, cap=x.cap * factor))

    def printed(self, setting: Setting) -> Formula:
        """The terms as they are sold. They never pay less than the rough ones."""
        rough = self.rough(setting)
        if not self.leeway.scales_amounts:
            own = {leg.name: iter(leg.layers) for leg in self.own.legs}
            return self._each(rough, lambda span, leg, x: span.printed(x, next(own[leg.name])))
        trimmed = self._each(rough, self._trimmed)
        if (reprint := self.leeway.reprint) is None:
            return trimmed
        return self._each(trimmed, lambda span, _, x: reprint(x, span.finer(span.stride, x, 4)))

    def slider(self, formula: Formula, finely: bool) -> Callable[[Floats], Formula]:
        """Printed terms, moved by whole steps a (zone,) share of the way to the mildest season.

        Only the largest phase moves `finely`, and not far, so that the numbers stay rounder.
        """
        layers = {leg.name: leg.layers[0] for leg in formula.legs}
        largest = np.max([x.cap * (x.tick != 0) for x in layers.values()], axis=0)
        steps, counts = {}, {}
        for name, span in self.spans.items():
            layer, stride = layers[name], span.finer(span.stride, layers[name], 4)
            room = np.maximum(span.side * layer.strike - span.mildest, 0.0) * (layer.tick != 0)
            if finely:
                room = np.minimum(room, 2 * stride) * (layer.cap >= largest)
            steps[name] = span.finer(span.step, layer, 100) if finely else stride
            counts[name] = room / steps[name]

        def slid(share: Floats) -> Formula:
            def slide(span: _Span, leg: Leg, layer: LayerTerms) -> LayerTerms:
                shift = span.side * np.floor(share * counts[leg.name] + _HAIR) * steps[leg.name]
                return replace(layer, strike=as_printed(layer.strike - shift))

            return self._each(formula, slide)

        return slid

    def _each(
        self, formula: Formula, change: Callable[[_Span, Leg, LayerTerms], LayerTerms]
    ) -> Formula:
        spans = self.spans
        return formula.with_layers(
            lambda g, x: change(spans[g.name], g, x) if g.name in spans else x
        )

    def _moved(self, width: Floats, squeeze: Floats) -> Formula:
        return self._each(
            self.own, lambda span, leg, x: span.moved(x, width, squeeze * self._squeezes[leg.name])
        )

    @cached_property
    def _squeezes(self) -> dict[str, Floats | float]:
        """By leg, at a steepness of 0."""
        if self.leeway.scales_amounts:
            return dict.fromkeys(self.spans, 1.0)
        most = 1.0 if self.keeps_own else np.inf
        return {name: np.minimum(span.to_worst(), most) for name, span in self.spans.items()}

    def credibly_paid(self, formula: Formula) -> Floats:
        """(zone,): what the terms come to in the worst credible season, before their last cap."""
        if not self.spans:
            return formula.most
        layers = formula.layer_amounts(self._worst_seasons)
        layers = {name: [np.fmax(x, 0.0) for x in each] for name, each in layers.items()}
        return formula.uncapped(layers, (len(formula.cap), len(self.spans))).max(axis=1)

    def _shortfall(self, formula: Formula) -> Floats:
        """How many times that the sum insured is."""
        paid = self.credibly_paid(formula)
        return formula.cap / np.where(paid > 0, paid, formula.cap)

    @cached_property
    def _worst_seasons(self) -> Indices:
        """One for each leg that may move: its worst on record, taken on to the worst weather.

        The other indices stay as they were, since all perils at once may be no real weather.
        """
        spans, rows = self.spans, np.arange(len(self.own.cap))[:, None]
        levels = (span.side[:, None] * self.seasons[name] for name, span in spans.items())
        worst = np.column_stack([np.nan_to_num(x, nan=-np.inf).argmax(axis=1) for x in levels])
        seasons = {name: index[rows, worst] for name, index in self.seasons.items()}
        for k, (name, span) in enumerate(spans.items()):
            seasons[name][:, k] = span.side * span.worst
            if (gate := self.own.gate) and name in gate.opens:
                seasons[gate.index][:, k] = np.fmin(seasons[gate.index][:, k], gate.at_most)
        return seasons

    def _trimmed(self, span: _Span, leg: Leg, layer: LayerTerms) -> LayerTerms:
        """Without the part that lies past the worst weather, or past the sum insured."""
        before = np.sum([each(layer.strike[:, None]) for each in leg.layers], axis=0)[:, 0]
        at_worst = layer((span.side * span.worst)[:, None])[:, 0]
        cap = np.minimum(at_worst, self.own.cap - before)
        pays = cap > _HAIR * self.own.cap
        return replace(layer, cap=np.where(pays, cap, self.own.cap)).only(pays)
