"""The keys of `auto`, and the readings that it asks for."""

from typing import Literal

from hedgerow.models.designs.auto.prior import FROM_DAYS
from hedgerow.models.designs.auto.regression import fit_index
from hedgerow.models.designs.auto.tuning import TUNED
from hedgerow.models.designs.prediction import Prediction
from hedgerow.models.designs.validated import ValidatedDesign
from hedgerow.models.scenarios import Scenarios
from hedgerow.models.weather.readings import Monthly

AGRONOMIC = ("water_deficit", "water_stress", "soil_water", "water_excess", "heat", "vpd")


class Auto(ValidatedDesign):
    """An index on the study's readings, and on the agronomic ones that its weather allows."""

    term_settings = TUNED

    method: Literal["auto"] = "auto"

    def monthly_readings(self) -> list[Monthly]:
        names = AGRONOMIC + FROM_DAYS
        return [Monthly(variable=name, needs_days=name in FROM_DAYS) for name in names]

    def predict(self, scenarios: Scenarios, seed: int) -> Prediction:
        return fit_index(scenarios)
