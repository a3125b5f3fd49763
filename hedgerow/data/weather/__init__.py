"""From weather files of any kind to readings by zone and season."""

from hedgerow.data.weather.contract import contract_weather
from hedgerow.data.weather.study import study_weather

__all__ = ["contract_weather", "study_weather"]
