"""The clauses on an amount once it is added up: a franchise, a minimum, a cap and rounding.

Each is defined once, as a field of `ZoneLimits`. A term sheet's keys, the payout, the workbook's
formulas, a statement's reasons and the words of every page are all made from that definition.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from hedgerow.models.arrays import Floats
from hedgerow.models.params import Positive, Published

Decimals = Annotated[int, Field(ge=-6, le=9)]
NOISE_DIGITS = 5
"""Digits past the last one kept that decide a rounding. Any further ones are binary noise."""
TIE = 1e-11
"""An amount this little short of a franchise, as a share of it, is on it."""


def rounded(values: Floats, decimals: Floats) -> Floats:
    """(zone, season) values rounded half away from zero, to (zone,) decimals where not NaN."""
    if np.isnan(decimals).all():
        return values
    power = np.nan_to_num(decimals)[:, None]
    up, down = 10 ** np.maximum(power, 0), 10 ** np.maximum(-power, 0)
    units = np.floor(np.round(np.abs(values) * up / down, NOISE_DIGITS) + 0.5)
    result = np.copysign(units * down / up, values) + 0.0  # Adding 0 turns -0.0 into 0.0.
    return np.where(np.isnan(decimals)[:, None], values, result)


class Arithmetic(NamedTuple):
    """What a clause may do besides + - * / < and >, to arrays or to a spreadsheet's cells."""

    where: Callable[[Any, Any, Any], Any]
    larger: Callable[[Any, Any], Any]
    smaller: Callable[[Any, Any], Any]
    half_up: Callable[[Any, Any], Any]
    """A value rounded to so many decimals."""


ON_ARRAYS = Arithmetic(np.where, np.maximum, np.minimum, lambda x, places: rounded(x, places[:, 0]))


@dataclass(frozen=True, kw_only=True)
class Clause:
    study_key: str
    """Its key in a phase, a cover or a whole term sheet."""
    given_as: Literal["money", "share", "decimals"]
    """What a study gives. A share is of the most that is paid; a contract states it in money."""
    needs_cap: bool = False
    rule: Callable[[Arithmetic, Any, Any, Any], Any]
    """The new amount, from the amount, the clause's own level and the cap.

    It must never fall as the amount rises. So it carries the ends of an interval unchanged in
    order, and an outlook's floor and a contract's most are its results at those ends.
    """
    words: str
    """What the amount "is": a template of {level} and {cap}, or {rounded} and {share_rounded}."""


class ZoneLimits(Published):
    """What is done to an amount in one zone, in the order of these keys."""

    franchise: Annotated[
        Positive | None,
        Clause(
            study_key="franchise",
            given_as="share",
            rule=lambda do, amount, level, cap: do.where(amount < level * (1 - TIE), 0.0, amount),
            words="dropped if under {level}",
        ),
    ] = None
    """A smaller amount is not paid. This or a larger one is paid whole."""
    minimum: Annotated[
        Positive | None,
        Clause(
            study_key="min_payout",
            given_as="money",
            rule=lambda do, amount, level, cap: do.where(
                amount > 0, do.larger(amount, level), amount
            ),
            words="raised to at least {level} if anything is due",
        ),
    ] = None
    """An amount above nothing is raised to this."""
    cap: Annotated[
        Positive | None,
        Clause(
            study_key="max_payout",
            given_as="money",
            rule=lambda do, amount, level, cap: do.smaller(amount, level),
            words="kept to at most {level}",
        ),
    ] = None
    """A larger amount is cut to this."""
    factor_decimals: Annotated[
        Decimals | None,
        Clause(
            study_key="factor_decimals",
            given_as="decimals",
            needs_cap=True,
            rule=lambda do, amount, level, cap: cap * do.half_up(amount / cap, level),
            words="{share_rounded} of {cap}",
        ),
    ] = None
    """The amount's share of the cap is rounded half up to this many decimals."""
    decimals: Annotated[
        Decimals | None,
        Clause(
            study_key="payout_decimals",
            given_as="decimals",
            rule=lambda do, amount, level, cap: do.half_up(amount, level),
            words="{rounded}",
        ),
    ] = None
    """The amount is rounded half up to this many decimals."""

    @model_validator(mode="after")
    def _has_its_cap(self) -> Self:
        for key, level in self:
            if level is not None and CLAUSES[key].needs_cap and self.cap is None:
                raise ValueError(f"{key} rounds a share of the cap. Add the cap.")
        return self


CLAUSES: dict[str, Clause] = {
    key: each.metadata[-1] for key, each in ZoneLimits.model_fields.items()
}
"""By a contract's key, in the order in which they apply."""


@dataclass(frozen=True)
class Limits:
    """The `ZoneLimits` of several zones."""

    levels: Mapping[str, Floats]
    """For each of `CLAUSES`, its (zone,) level, with NaN where a zone has none."""

    @classmethod
    def of(cls, zones: list[ZoneLimits | None]) -> "Limits | None":
        if not any(zones):
            return None
        rows = [[value for _, value in each or ZoneLimits()] for each in zones]
        return cls(dict(zip(CLAUSES, np.array(rows, float).T, strict=True)))

    @classmethod
    def only(cls, key: str, levels: Floats) -> "Limits":
        """One of `CLAUSES`, at its (zone,) levels."""
        return cls({each: np.full(levels.size, np.nan) for each in CLAUSES} | {key: levels})

    def in_zone(self, z: int) -> ZoneLimits:
        values = {key: float(each[z]) for key, each in self.levels.items()}
        return ZoneLimits.model_validate({k: v for k, v in values.items() if np.isfinite(v)})

    def of_zone(self, z: int) -> "Limits":
        return Limits({key: each[[z]] for key, each in self.levels.items()})

    def __call__(self, amount: Floats) -> Floats:
        """(zone, season) amounts; NaN stays NaN."""
        return [amount, *(after for _, _, after in self.steps(amount))][-1]

    def steps(self, amount: Floats) -> Iterator[tuple[str, Floats, Floats]]:
        """Each clause that some zone has, with the (zone, season) amount before and after it."""
        cap = self.levels["cap"][:, None]
        for key, clause in CLAUSES.items():
            level = self.levels[key][:, None]
            if not (absent := np.isnan(level)).all():
                after = np.where(absent, amount, clause.rule(ON_ARRAYS, amount, level, cap))
                yield key, amount, after
                amount = after

    def scaled(self, share: Floats) -> "Limits":
        return Limits(
            {
                key: each if CLAUSES[key].given_as == "decimals" else each * share
                for key, each in self.levels.items()
            }
        )
