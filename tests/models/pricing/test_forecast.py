from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from hedgerow.models.arrays import expectation
from hedgerow.models.pricing.forecast import Forecaster
from hedgerow.models.scenarios import History
from tests.models.reference import make_scenarios


def forecast_of(series):
    weather, ahead = series[None, :, None], np.arange(series.size, 0.0, -1)
    scenarios = make_scenarios(np.zeros((1, series.size)), weather)
    history = History(weather, weather, 0.0, ahead, np.array([True]))
    forecaster = Forecaster(lambda w: {"index": w[..., 0]}, lambda x: x["index"], lambda leg: True)
    forecast = forecaster(replace(scenarios, history=history))
    return forecast.indices["index"], forecast.weights


@pytest.mark.parametrize("slow", [0.0, 0.2], ids=["independent", "wandering"])
def test_cover_struck_on_the_forecast_costs_what_the_next_season_pays(slow):
    rng, paid, priced = np.random.default_rng(0), 0.0, 0.0
    for _ in range(600):
        level = lfilter([slow], [1, -0.97], rng.normal(size=161))[100:]
        index, weights = forecast_of(level[:-1] + rng.normal(size=60))
        strike = expectation(index, weights)
        priced += expectation(np.maximum(index - strike, 0), weights)[0]
        paid += np.maximum(level[-1] + rng.normal(size=200) - strike, 0).mean()
    assert paid / priced == pytest.approx(1, abs=0.07)
