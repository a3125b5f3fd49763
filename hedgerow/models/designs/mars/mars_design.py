"""The keys of `mars`, and the way from scenarios to weights on raw weather."""

from dataclasses import replace
from typing import Annotated, Literal, NotRequired, Self, TypedDict

import numpy as np
from pydantic import Field, model_validator

from hedgerow import limits
from hedgerow.errors import InputError, listing
from hedgerow.models.arrays import Floats, Ints, Mask, spread, unitless
from hedgerow.models.contracts.derived import Derivation, Neighbours
from hedgerow.models.contracts.payout import Formula, Index, LayerTerms
from hedgerow.models.designs.base import DesignMethod, Fit, PooledDesign, thin_tail
from hedgerow.models.designs.features import (
    Projection,
    Scaling,
    explained_variance,
    principal,
    scaled,
)
from hedgerow.models.designs.mars.objective import Objective
from hedgerow.models.designs.mars.optimiser import Optimiser
from hedgerow.models.designs.mars.tuning import bag, cross_validate
from hedgerow.models.designs.two_stage import AUTO, TwoStageDesign
from hedgerow.models.params import Components, NonNegative
from hedgerow.models.pricing.premium import Credibility
from hedgerow.models.risk.utility import UtilityRisk
from hedgerow.models.scenarios import Scenarios
from hedgerow.models.threads import serial_blas

# A few droughts make the tail, so one split's choice of penalty depends on where they fall.
_SPLITS = 10
_NO_GAIN = "the search found no contract that beats having no insurance"


class LassoTrial(TypedDict):
    lasso: float
    risk: float


class MarsDetails(TypedDict):
    objective: float
    risk: float
    uninsured: float
    median_run: float
    lasso: float
    cross_validation: list[LassoTrial]
    explained_variance: NotRequired[list[float]]
    """By principal component. This and the next are only in the final fit, on readings."""
    components: NotRequired[int | None]


class Mars(TwoStageDesign, PooledDesign):
    """One set of weights for the whole region, minimising the risk of all zone-years pooled."""

    method: Literal["mars"] = "mars"
    index: Literal["readings", "auto"] = "readings"
    """What the weights are on."""
    scaling: Scaling = "minmax"
    components: Components | None = None
    spatial_lag: bool = False
    lasso: NonNegative | Literal["cv"] = 0.0
    seeds: Annotated[int, Field(gt=0, le=limits.RESTARTS.most)] = 1
    schedule: Literal["adaptive", "printed"] = "adaptive"
    credibility: Credibility = 0.0
    """The objective charges one premium to all zones, and the contract by default one rate."""

    @model_validator(mode="after")
    def _keys_suit_the_index(self) -> Self:
        if self.index == AUTO and self.components is not None:
            raise ValueError('index = "auto" takes the place of components. Remove one of the two.')
        if self.index == AUTO and self.scaling == "none":
            raise ValueError('index = "auto" is in money, and must be scaled. Remove scaling.')
        if self.index == AUTO and self.spatial_lag:
            raise ValueError(
                'index = "auto" weighs the neighbours already, where the zones have shapes. '
                "Remove spatial_lag."
            )
        return self

    def for_refits(self, fit: Fit) -> DesignMethod:
        return self.model_copy(update={"lasso": fit.details["lasso"], "seeds": 1})

    def check_readings(self, scenarios: Scenarios) -> None:
        self._features(self._projection(scenarios), scenarios)

    @property
    def simulates(self) -> bool:
        return self.index == AUTO

    def doubts(self, scenarios: Scenarios) -> list[str]:
        return thin_tail(scenarios, self.tail_level) + self.revenue_warnings(scenarios)

    def fit_terms(self, scenarios: Scenarios, seed: int) -> Fit:
        with serial_blas():
            projection = self._projection(scenarios)
            features = self._features(projection, scenarios)
            known = ~np.isnan(scenarios.losses + features.sum(axis=-1))
            scale = spread(scenarios.losses)
            objective = self._objective(features, known, scenarios, scale)
            splits = [
                np.broadcast_to(scenarios.folds(seed + k), known.shape)[known]
                for k in range(_SPLITS if self.lasso == "cv" else 0)
            ]
            theta, details = self._optimise(objective, splits, seed, scale)

        formula = self._formula(scale * theta, projection, scenarios)
        warnings = _redundant(scenarios)
        if not theta.any():
            warnings.append(_NO_GAIN.capitalize() + ".")
        price = self.price(formula(scenarios.weather), scenarios)
        return Fit(formula, price, _NO_GAIN, dict(details), warnings)

    def with_final_details(self, fit: Fit, scenarios: Scenarios, seed: int) -> Fit:
        if self.index == AUTO:
            return fit
        with serial_blas():
            shares = explained_variance(scenarios, scaled(scenarios, self.scaling)).tolist()
        used = self.components and min(self.components, len(shares))
        return replace(
            fit, details=fit.details | {"explained_variance": shares, "components": used}
        )

    def _projection(self, scenarios: Scenarios) -> Projection:
        projection = scaled(scenarios, self.scaling)
        if self.components is None:
            return projection
        return principal(scenarios, projection, self.components)

    def _features(self, projection: Projection, scenarios: Scenarios) -> Floats:
        own = projection(scenarios.weather)
        if self.index == AUTO:  # Its last bits depend on the unit of money.
            return unitless(own, 1.0)
        if not self.spatial_lag:
            return own
        near = _neighbours(scenarios)
        lag = np.tensordot(near, np.nan_to_num(own), 1)
        lag[(near > 0) @ np.isnan(own).any(axis=-1)] = np.nan
        if np.isnan(lag.sum(axis=-1) + scenarios.losses).all():
            raise InputError(
                "spatial_lag needs seasons with weather in all of a zone's neighbours."
            )
        return np.concatenate([own, lag], axis=-1)

    def _objective(
        self, features: Floats, known: Mask, scenarios: Scenarios, scale: float
    ) -> Objective:
        weights = np.broadcast_to(scenarios.weights, known.shape)[known]
        cap = np.broadcast_to(self.caps(scenarios)[:, None], known.shape)[known]
        measure = self.measure_on(scenarios, known)
        if isinstance(measure, UtilityRisk):
            measure = replace(measure, revenue=unitless(measure.revenue, scale))
        return Objective(
            rows=np.column_stack([np.ones(weights.size), features[known]]),
            losses=unitless(scenarios.losses[known], scale),
            chance=weights / weights.sum(),
            cap=unitless(cap, scale),
            measure=measure,
            markup=self.markup,
            max_premium=round(self.premium_limit / scale, 9),
        )

    def _optimise(
        self, objective: Objective, splits: list[Ints], seed: int, scale: float
    ) -> tuple[Floats, MarsDetails]:
        validated = cross_validate(objective, splits) if self.lasso == "cv" else {}
        lasso = min(validated, key=validated.__getitem__) if self.lasso == "cv" else self.lasso
        optimiser, objective = Optimiser(objective), replace(objective, lasso=lasso)
        if self.schedule == "printed":
            theta, median = bag(
                optimiser, lambda rng: optimiser.printed(lasso, rng), lasso, seed, self.seeds
            )
        else:
            start = optimiser.polish(optimiser.start(), 0.0)
            start = optimiser.polish(start, lasso) if lasso else start
            theta, median = bag(
                optimiser, lambda rng: optimiser.search(start, lasso, rng), lasso, seed, self.seeds
            )
        theta = objective.within_premium(theta)
        uninsured = objective.measure(objective.losses, objective.chance)
        value = objective(theta)
        if value > uninsured - 1e-6:
            theta, value = np.zeros_like(theta), uninsured
        return theta, {
            "objective": scale * value,
            "risk": scale * (value - lasso * float(np.abs(theta).sum())),
            "uninsured": scale * uninsured,
            "median_run": scale * median,
            "lasso": lasso,
            "cross_validation": [{"lasso": k, "risk": scale * v} for k, v in validated.items()],
        }

    def _formula(self, theta: Floats, projection: Projection, scenarios: Scenarios) -> Formula:
        """Fold scaling, components and lags back into weights on raw weather."""
        count, zones = projection.matrix.shape[1], len(scenarios.zones)
        index, derive = projection.index(theta[0], theta[1 : count + 1]), None
        if self.spatial_lag:
            near, lag = _neighbours(scenarios), projection.index(0.0, theta[count + 1 :])
            index = Index(
                index.intercept + near @ lag.intercept, np.hstack([index.weights, lag.weights])
            )
            lags = {f"neighbours({name})": Neighbours(of=name) for name in scenarios.readings}
            derive = Derivation(scenarios.readings, lags, neighbours=near)
        terms = LayerTerms(
            np.full(zones, float(theta.any())), np.zeros(zones), self.caps(scenarios)
        )
        return Formula.single(index, terms, derive)


def _neighbours(scenarios: Scenarios) -> Floats:
    if scenarios.neighbours is None:
        raise InputError("spatial_lag needs the zones' shapes. Add them to a study as [zones].")
    if (shapeless := np.isnan(scenarios.neighbours[:, 0])).any():
        zones = listing(np.array(scenarios.zones)[shapeless])
        raise InputError(f"spatial_lag needs a shape for {zones}. Add it to the [zones] file.")
    return scenarios.neighbours


def _redundant(scenarios: Scenarios) -> list[str]:
    """Warnings that name readings which never vary or repeat another."""
    columns = scenarios.weather[scenarios.known].T
    first: dict[bytes, str] = {}
    warnings = []
    for name, column in zip(scenarios.readings, columns, strict=True):
        if column.min() == column.max():
            warnings.append(f"{name} never varies, and gets no weight.")
        elif (twin := first.setdefault(column.tobytes(), name)) != name:
            warnings.append(f"{name} repeats {twin}, so the two share one weight.")
    return warnings
