"""From the keys of a term sheet to its readings and its formula."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hedgerow.errors import InfeasibleError
from hedgerow.models.arrays import Floats
from hedgerow.models.by_zone import in_every_zone, in_zones
from hedgerow.models.contracts.derived import Derivation, Hinge, Sum, Term
from hedgerow.models.contracts.limits import Limits
from hedgerow.models.contracts.payout import Formula, Gate, Index, LayerTerms, Leg
from hedgerow.models.designs.phases.phase import Phase
from hedgerow.models.designs.phases.scales import Scale, per_day
from hedgerow.models.designs.phases.term_sheet import SowingCover, TermSheet
from hedgerow.models.designs.rounding import as_printed
from hedgerow.models.scenarios import Scenarios
from hedgerow.models.weather.periods import DIGITS


@dataclass(frozen=True)
class Assembly:
    """A term sheet in the zones of some scenarios."""

    sheet: TermSheet
    scenarios: Scenarios

    @property
    def zones(self) -> Sequence[str]:
        return self.scenarios.zones

    @cached_property
    def caps(self) -> Floats:
        return self.sheet.caps(self.scenarios)

    @cached_property
    def scales(self) -> dict[str, Scale]:
        """By phase. With a programme's terms, an open one without an amount may pay all that the
        others leave of the sum insured, since two phases may never reach their exits together."""
        scales = dict(self._as_written)
        if not self.sheet.has_programme:
            return scales
        ceilings = {cover.name: cover for cover in self.sheet.cover if cover.max_payout is not None}
        # By capped cover, and under None for the other phases, what is left to the open ones.
        left: dict[str | None, Floats] = {None: self.caps}
        for name, cover in ceilings.items():
            left[name] = cover.most_in(self.zones, f"cover {name!r}", self.caps)
            left[None] = left[None] - left[name]
        unsized = {}
        for phase in self.sheet.phase:
            group = phase.cover if phase.cover in ceilings else None
            if phase.is_written or phase.max_payout is not None:
                is_offered = ~np.isin(self.zones, phase.left_out)
                left[group] = left[group] - np.where(is_offered, scales[phase.name].most, 0.0)
            else:
                unsized[phase.name] = group
        for name, group in unsized.items():
            scale = scales[name]
            amounts = np.where(left[group] > 1e-9 * scale.ceiling, left[group], scale.ceiling)
            given = {"max_payout": dict(zip(self.zones, as_printed(amounts).tolist(), strict=True))}
            scales[name] = replace(scale, phase=scale.phase.model_copy(update=given))
        return scales

    @cached_property
    def _as_written(self) -> dict[str, Scale]:
        ceilings = {
            cover.name: cover.most_in(self.zones, f"cover {cover.name!r}", self.caps)
            for cover in self.sheet.cover
        }
        return {
            phase.name: Scale(
                phase.offered_everywhere(),
                self.zones,
                ceilings[phase.cover] if phase.cover else self.caps,
                self.sheet.inclusive,
                self._reference(phase) if phase.is_ranked else None,
            )
            for phase in self.sheet.phase
        }

    def formula(self, chosen: Mapping[str, LayerTerms]) -> Formula:
        """An open phase has the terms in `chosen`, and pays nothing where it has none there."""
        sheet, legs, groups = self.sheet, [], {}
        limits: dict[str, Limits | None] = {}
        if sheet.sowing:
            legs.append(self._sowing_leg(sheet.sowing))
        for name, scale in self.scales.items():
            phase, names = scale.phase, sheet.leg_names(scale.phase)
            layers = scale.layers() if phase.is_written else (chosen.get(name, self._nothing),)
            most = np.sum([np.where(layer.tick, layer.cap, 0.0) for layer in layers], axis=0)
            if phase.definition.pays_each_run:
                most = phase.most_in(self.zones, scale.owner, scale.size if phase.steps else most)
                parts = zip(names, layers, strict=True)
                legs += [Leg(n, self._index(phase, n), (per_day(x, most),)) for n, x in parts]
            else:
                most = phase.most_in(
                    self.zones, scale.owner, np.where(most > 0, most, scale.ceiling)
                )
                legs.append(Leg(name, self._index(phase, name), layers))
            if len(names) > 1:
                groups[name] = names
            limits[name] = phase.limits(self.zones, scale.owner, most, capped=len(names) > 1)
        for cover in sheet.cover:
            owner = f"cover {cover.name!r}"
            groups[cover.name] = [phase.name for phase in sheet.phase if phase.cover == cover.name]
            most = cover.most_in(self.zones, owner, np.full(len(self.zones), np.inf))
            limits[cover.name] = cover.limits(self.zones, owner, most, bool(cover.max_payout))
        formula = Formula(
            tuple(legs),
            self.caps,
            self._derivation,
            groups,
            {name: each for name, each in limits.items() if each},
            sheet.limits(self.zones, "the design", self.caps),
            self._gate,
            stated_sum=in_zones(sheet.sum_insured or sheet.max_payout, self.zones),
        )
        left_out = {leg: phase.left_out for phase in sheet.phase for leg in sheet.leg_names(phase)}
        return replace(
            formula, legs=tuple(self._without(x, left_out.get(x.name, [])) for x in legs)
        )

    def _without(self, leg: Leg, zones: list[str]) -> Leg:
        """In these zones it neither pays nor reads anything."""
        if not zones:
            return leg
        kept = ~np.isin(self.zones, zones)
        index = replace(leg.index, weights=leg.index.weights * kept[:, None])
        return Leg(leg.name, index, tuple(layer.only(kept) for layer in leg.layers))

    def doubts(self) -> Iterator[str]:
        """What may be meant, but is more often a slip."""
        if spec := self.scenarios.spec:
            yield from self.sheet.overlaps(spec.season)
        for scale in self.scales.values():
            yield from scale.doubts()

    @property
    def _nothing(self) -> LayerTerms:
        return LayerTerms(*np.zeros((3, len(self.zones))))

    @property
    def _gate(self) -> Gate | None:
        sheet = self.sheet
        opens = [name for p in sheet.phase if p.from_sowing for name in sheet.leg_names(p)]
        if sheet.sowing is None or not opens:
            return None
        return Gate(index=sheet.sowing.name, at_most=sheet.sowing.chances, opens=opens)

    def _sowing_leg(self, rule: SowingCover) -> Leg:
        paid = in_every_zone(rule.payout, self.zones, "sowing", "payout", 0.0)
        step = LayerTerms(np.full(paid.size, np.inf), np.full(paid.size, float(rule.chances)), paid)
        index = Index(np.zeros(paid.size), self._weights(self._column(rule.name, rule.variable)))
        return Leg(rule.name, index, (step.only(paid > 0),))

    def _index(self, phase: Phase, leg: str) -> Index:
        weights, decimals = self._weights(self._column(leg, phase.variable)), phase.index_decimals
        if phase.carry:
            share = in_every_zone(phase.carry.share, self.zones, f"phase {phase.name!r}", "share")
            weights += share[:, None] * self._weights(_carried(phase))
            decimals = DIGITS if decimals is None else decimals
        return Index(np.zeros(len(self.zones)), weights, in_zones(decimals, self.zones))

    def _weights(self, name: str) -> Floats:
        names = np.array([*self.scenarios.readings, *self._derivation.terms])
        return np.tile((names == name).astype(float), (len(self.zones), 1))

    def _column(self, leg: str, variable: str) -> str:
        """A leg's own reading; in a problem file, the column of its name or of its variable."""
        for name in (self.sheet.reading_name(leg), variable, leg):
            if name in self.scenarios.readings:
                return name
        raise InfeasibleError(
            f"phase {leg!r} has too few complete seasons of {variable!r}. "
            "Add years, give the weather a fill rule, or set a later first_test_year."
        )

    def _reference(self, phase: Phase) -> Floats:
        name = self._column(phase.name, phase.variable)
        return self.scenarios.in_reference(name)

    @cached_property
    def _derivation(self) -> Derivation:
        terms: dict[str, Term] = {}
        normals = {}
        for phase in self.sheet.phase:
            if carry := phase.carry:
                over = f"{carry.phase}, less the level for {phase.name}"
                terms[over] = Sum(weights={self._column(carry.phase, phase.variable): 1.0})
                terms[_carried(phase)] = Hinge(kind="above", of=over, knot=0.0)
                owner = f"the carry of phase {phase.name!r}"
                normals[over] = in_every_zone(carry.above, self.zones, owner, "above")
        return Derivation(self.scenarios.readings, terms, normals)


def _carried(phase: Phase) -> str:
    return f"surplus for {phase.name}"
