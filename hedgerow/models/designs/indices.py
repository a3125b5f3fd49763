"""Choose or fit the index that a contract pays on."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import model_validator

from hedgerow.errors import InputError, suggestion
from hedgerow.models.arrays import Floats, Mask, expectation, spread, unitless
from hedgerow.models.contracts.payout import Index
from hedgerow.models.designs.features import Scaling, principal, scaled
from hedgerow.models.designs.two_stage import AUTO
from hedgerow.models.params import Components, Params
from hedgerow.models.scenarios import Scenarios

FITTED = (AUTO, "best", "pca", "lasso")
DEFAULT_COMPONENTS = 10


class IndexChoice(Params):
    """The keys of a design that pays on one index."""

    index: str = "pca"
    """A reading's name, or one of `FITTED`."""
    components: Components | None = None
    scaling: Scaling = "anomaly"

    @model_validator(mode="after")
    def _keys_suit_the_index(self) -> Self:
        if self.components is not None and self.index != "pca":
            raise ValueError('components applies only to index = "pca". Remove one of the two.')
        if self.scaling != "anomaly" and self.index == AUTO:
            raise ValueError('index = "auto" always scales by "anomaly". Remove scaling.')
        return self

    def check_index(self, readings: Sequence[str]) -> None:
        if self.index not in (known := [*FITTED, *readings]):
            hint = suggestion(self.index, known)
            raise InputError(f"index is {self.index!r}, which is not in the weather. {hint}")

    def check_readings(self, scenarios: Scenarios) -> None:
        """Raise what fitting the index would say of its readings."""
        self.check_index(scenarios.readings)
        if self.index in FITTED and (
            len(scenarios.readings) > 1 or self.components or self.index == "best"
        ):
            projection = scaled(scenarios, self.scaling)
            if self.components is not None:
                principal(scenarios, projection, self.components)

    def fit_index(self, scenarios: Scenarios, seed: int) -> Index:
        """A reading in its own unit, or the predicted loss in the unit of the losses."""
        self.check_index(scenarios.readings)
        if self.index not in FITTED or self.index == AUTO:  # `TwoStageDesign` made that a reading.
            return _reading(scenarios, scenarios.readings.index(self.index))
        if self.index == "best" or (len(scenarios.readings) == 1 and self.components is None):
            return _reading(scenarios, most_correlated(scenarios))
        return self.predicted_loss(scenarios, seed)

    def predicted_loss(self, scenarios: Scenarios, seed: int) -> Index:
        """Regress the losses on principal components, or else by LASSO."""
        # scikit-learn takes a second to import, and settlement never needs it.
        from sklearn.linear_model import LassoCV, LinearRegression
        from sklearn.model_selection import PredefinedSplit

        known = scenarios.known
        projection = scaled(scenarios, self.scaling)
        if self.index == "pca":
            count = self.components or min(DEFAULT_COMPONENTS, projection.matrix.shape[1])
            projection = principal(scenarios, projection, count)
            model = LinearRegression()
        else:
            folds = PredefinedSplit(_rows(scenarios.folds(seed), known))
            model = LassoCV(cv=folds, alphas=30, eps=3e-3, max_iter=50_000)
        level, excess = _loss_anomalies(scenarios, by_zone=self.scaling == "anomaly")
        scale = spread(excess)
        features = projection(scenarios.weather)[known]
        model.fit(features, unitless(excess, scale), sample_weight=_rows(scenarios.weights, known))
        return projection.index(level + scale * model.intercept_, scale * model.coef_)


def _rows(by_scenario: np.ndarray, known: Mask) -> np.ndarray:
    return np.broadcast_to(by_scenario, known.shape)[known]


def _loss_anomalies(scenarios: Scenarios, by_zone: bool) -> tuple[Floats, Floats]:
    """Each zone's usual loss, and the known losses less it."""
    level = expectation(np.where(scenarios.known, scenarios.losses, np.nan), scenarios.weights)
    if not by_zone:
        level = np.full_like(level, level.mean())
    return level, (scenarios.losses - level[:, None])[scenarios.known]


def most_correlated(scenarios: Scenarios) -> int:
    """The reading that tracks the losses best, within zones and over the region."""
    projection = scaled(scenarios, "anomaly")
    features = projection(scenarios.weather)[scenarios.known]
    _, excess = _loss_anomalies(scenarios, by_zone=True)
    weights = _rows(scenarios.weights, scenarios.known)
    strength = np.abs((weights * excess) @ features) / np.sqrt(weights @ features**2)
    return int(projection.matrix[:, unitless(strength, spread(excess)).argmax()].argmax())


def _reading(scenarios: Scenarios, column: int) -> Index:
    weights = np.zeros((len(scenarios.zones), len(scenarios.readings)))
    weights[:, column] = 1.0
    return Index(np.zeros(len(scenarios.zones)), weights)
