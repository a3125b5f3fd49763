"""All that is read for a study, and the same as it stood without some seasons."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import xarray as xr

from hedgerow.data.study.study_file import Study
from hedgerow.data.tables.understood import Understood
from hedgerow.data.weather.record import WeatherRecord
from hedgerow.models.weather.readings import WeatherSpec
from hedgerow.pipelines.ingest.climates import Climates, read_climates
from hedgerow.pipelines.ingest.panel import read_sources


@dataclass(frozen=True)
class Inputs:
    panel: xr.Dataset
    record: WeatherRecord | None = None
    """Kept where a reading rests on something that each fold must estimate for itself, or
    where a workbook shows how it is made.
    """
    climates: Climates = field(default_factory=Climates)
    understood: Sequence[Understood] = ()

    @classmethod
    def read(cls, study: Study) -> Self:
        panel, weather, understood = read_sources(study)
        record = weather.record
        needed = record.needs_estimates or not record.planned.is_plain
        climates = read_climates(study, panel, record, panel.attrs["notes"])
        return cls(panel, record if needed else None, climates, understood)

    def of_zones(self, zones: list[str]) -> Self:
        return replace(self, panel=self.panel.sel(zone=zones))

    def panel_without(self, unseen: range) -> xr.Dataset:
        """Every season's readings, on normals and stations that owe nothing to `unseen`."""
        if self.record is None or not self.record.needs_estimates:
            return self.panel
        return self.panel_under(self.record.estimate(unseen))

    def panel_under(self, spec: WeatherSpec) -> xr.Dataset:
        """The panel with the normals and stations of `spec`."""
        if self.record is None or not self.record.needs_estimates:
            return self.panel
        weather = self.panel["weather"]
        values = self.record.readings(spec).reindex(zone=weather["zone"], year=weather["year"])
        weather = weather.copy(data=values.to_numpy())
        panel = self.panel.assign({"weather": weather, **self.record.warmth(spec, weather)})
        return panel.assign_attrs(weather_spec=spec.model_dump_json())
