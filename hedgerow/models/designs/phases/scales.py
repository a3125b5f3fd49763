"""The layers of cover that a phase's strikes, rates and steps stand for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hedgerow.errors import InfeasibleError, InputError, listing
from hedgerow.models.arrays import Floats
from hedgerow.models.by_zone import ByZone, in_every_zone
from hedgerow.models.contracts.limits import rounded
from hedgerow.models.contracts.payout import LayerTerms
from hedgerow.models.designs.phases.phase import Phase
from hedgerow.models.weather.normals import FEWEST_SEASONS
from hedgerow.models.weather.periods import DIGITS

_PRINTING_ERROR = 0.01
"""The share of its maximum by which a phase's rates may miss it for being rounded."""


def linear(strike: Floats, exit: Floats, size: Floats) -> LayerTerms:
    """Pays nothing at `strike` and `size` at `exit`. There is no cover where the two are one."""
    covered = (size > 0) & (np.abs(exit - strike) > 0)
    return LayerTerms(size / np.where(covered, exit - strike, 1.0), strike, size).only(covered)


@dataclass(frozen=True)
class Scale:
    """A phase in some zones. Arrays are (zone,)."""

    phase: Phase
    zones: Sequence[str]
    ceiling: Floats
    """The cap of its cover, or else of the contract."""
    inclusive: bool = False
    reference: Floats | None = None
    """(zone, season): its index in the reference seasons, where a level is a percentile."""

    @property
    def owner(self) -> str:
        return f"phase {self.phase.name!r}"

    def by_zone(self, given: ByZone | None, key: str) -> Floats:
        return in_every_zone(given, self.zones, self.owner, key)

    def level(self, key: str) -> Floats:
        """A key's values; NaN where it is not given."""
        percentile = getattr(self.phase, f"{key}_percentile", None)
        if percentile is None:
            return self.by_zone(getattr(self.phase, key), key)
        assert self.reference is not None and self.phase.percentile_method is not None
        decimals = self.by_zone(self.phase.index_decimals, "index_decimals")
        wanted, levels = self.by_zone(percentile, f"{key}_percentile"), []
        for zone, row, q in zip(self.zones, rounded(self.reference, decimals), wanted, strict=True):
            if (known := row[~np.isnan(row)]).size < FEWEST_SEASONS:
                raise InfeasibleError(
                    f"{self.owner} has {known.size} complete reference seasons in zone {zone}, and "
                    f"a percentile needs {FEWEST_SEASONS}. Add weather, or widen reference."
                )
            levels.append(np.percentile(known, q, method=self.phase.percentile_method))
        return np.round(levels, DIGITS)

    def given_terms(self) -> list[Floats]:
        """The strike, exit and size of an open phase, with NaN for those to be chosen."""
        return [self.level(key) for key in ("strike", "exit", "max_payout")]

    @property
    def size(self) -> Floats:
        """What the phase pays at its exit: its `max_payout`, or else its ceiling."""
        size = self.phase.most_in(self.zones, self.owner, self.ceiling)
        if np.isinf(size).any():
            raise InputError(
                f"nothing says how much {self.owner} pays at its exit. "
                "Give max_payout, for the phase or for the design."
            )
        return size

    @property
    def most(self) -> Floats:
        """What the phase pays at most, before any clause."""
        if self.phase.max_payout is not None or not self.phase.is_written:
            return self.size
        return np.sum([np.where(layer.tick, layer.cap, 0.0) for layer in self.layers()], axis=0)

    def layers(self) -> tuple[LayerTerms, ...]:
        """Of a phase whose terms are all given."""
        phase = self.phase
        if phase.steps:
            levels, paid = ([self.by_zone(s[k], "steps") for s in phase.steps] for k in (0, 1))
            rises = np.diff(paid, axis=0, prepend=0.0)
            return tuple(map(self._step, levels, rises))
        if not phase.has("exit"):
            return (LayerTerms(phase.sign * self.level("tick"), self.level("strike"), self.size),)
        levels = self._ordered_levels()
        if phase.tick is None:
            return (linear(levels[0], levels[1], self.size),)
        parts = self._parts(levels)
        limit = phase.most_in(self.zones, self.owner, sum(parts[1:], parts[0]))
        before = parts[0] if len(parts) > 1 else np.zeros(len(self.zones))
        if len(parts) > 1 and (before >= limit).any():
            raise InputError(
                f"{self.owner} pays {before.max():g} by its second strike, which leaves "
                "nothing for the second slope. Lower tick, or raise max_payout."
            )
        *first, last = map(linear, levels, levels[1:], parts)
        # Published rates are rounded, so the slopes may pass the limit or stop short of it.
        last = LayerTerms(last.tick, last.strike, np.minimum(parts[-1], limit - before))
        rest = limit - before - parts[-1]
        return *first, last, self._step(levels[-1], np.maximum(rest, 0.0)).only(rest > 1e-9 * limit)

    def doubts(self) -> Iterator[str]:
        """Where printed rates and maximum are further apart than rounding explains."""
        phase = self.phase
        if phase.tick is None or phase.max_payout is None or not phase.has("exit"):
            return
        paid, most = np.sum(self._parts(self._ordered_levels()), axis=0), self.size
        if (far := np.abs(paid - most) > _PRINTING_ERROR * most).any():
            z = int(far.argmax())
            effect = "jumps to that at the exit" if paid[z] < most[z] else "stops before the exit"
            yield (
                f"The rates of {self.owner} come to {paid[z]:g} in zone {self.zones[z]}, but its "
                f"max_payout is {most[z]:g}, so the payout {effect}."
            )

    def _step(self, level: Floats, paid: Floats) -> LayerTerms:
        inclusive = np.ones(level.size, bool) if self.inclusive else None
        return LayerTerms(np.full(level.size, self.phase.sign * np.inf), level, paid, inclusive)

    def _ordered_levels(self) -> list[Floats]:
        phase = self.phase
        keys = ["strike", *["second_strike"] * (phase.second_strike is not None), "exit"]
        levels = [self.level(key) for key in keys]
        gaps = phase.sign * np.diff(levels, axis=0)
        # Percentiles of tied seasons can meet, which leaves that zone without this cover.
        if (wrong := ((gaps < 0) if phase.is_ranked else (gaps <= 0)).any(axis=0)).any():
            z = int(wrong.argmax())
            raise InputError(
                f"{self.owner} pays {'above' if phase.sign > 0 else 'below'} its strike, but "
                f"{', '.join(keys)} are {listing(f'{level[z]:g}' for level in levels)} in zone "
                f"{self.zones[z]}. Put each further that way than the one before."
            )
        return levels

    def _parts(self, levels: list[Floats]) -> list[Floats]:
        """What each slope pays over its whole length."""
        lengths = np.abs(np.diff(levels, axis=0))
        first = self.level("tick") * lengths[0]
        if len(lengths) == 1:
            return [first]
        if self.phase.second_tick is None:
            return [first, self.size - first]
        return [first, self.level("second_tick") * lengths[1]]


def run_bands(phase: Phase, inclusive: bool) -> list[tuple[ByZone, ByZone | None]]:
    """For each layer of a phase that pays every run, the days of a run that it pays for.

    They come after the first figure, and up to the second. A step pays for the one day that takes
    a run past it.
    """

    def step(level: ByZone) -> tuple[ByZone, ByZone]:
        def moved(by: int) -> ByZone:
            if isinstance(level, dict):
                return {zone: max(each - inclusive, 0.0) + by for zone, each in level.items()}
            return max(level - inclusive, 0.0) + by

        return moved(0), moved(1)

    if phase.steps:
        return [step(level) for level, _ in phase.steps]
    starts = [level for level in (phase.strike, phase.second_strike) if level is not None]
    bands = list(zip(starts, [*starts[1:], phase.exit], strict=True))
    return bands if phase.tick is None or phase.exit is None else [*bands, step(phase.exit)]


def per_day(layer: LayerTerms, most: Floats) -> LayerTerms:
    """A layer on one run's length, as one on the days that all runs have in its band."""
    tick = np.where(np.isinf(layer.tick), layer.cap, layer.tick)
    return LayerTerms(tick, np.zeros(tick.size), most)
