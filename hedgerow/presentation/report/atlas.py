"""Maps. In the report each zone's outline is written once, and every map refers to it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely
import xarray as xr
from markupsafe import Markup, escape

_SIZE = 1000
_MOST_POINTS = 60_000
_DOT = 12


@dataclass(frozen=True)
class Atlas:
    outlines: dict[str, str]
    """By zone, an SVG path."""
    width: int
    height: int
    shared: bool
    """Whether the page holds the `definitions`. If not, each drawing has its own outlines."""
    names: Mapping[str, str]

    @classmethod
    def of(
        cls, panel: xr.Dataset, shared: bool = True, names: Mapping[str, str] | None = None
    ) -> Self | None:
        """None where the study has no shapes."""
        if "shape" not in panel:
            return None
        shapes = panel["shape"].to_numpy()
        shaped = shapely.is_geometry(shapes)
        shapes = _simplified(_projected(shapes[shaped]))
        *_, width, height = np.ceil(shapely.total_bounds(shapes)).astype(int).tolist()
        zones = panel["zone"].to_numpy()[shaped].tolist()
        outlines = dict(zip(zones, map(_path, shapes), strict=True))
        return cls(outlines, width, height, shared, names or {})

    @property
    def size(self) -> tuple[int, int]:
        return self.width + _DOT, self.height + _DOT

    @property
    def definitions(self) -> Markup:
        paths = (f'<path id="z{z}" d="{path}"/>' for z, path in enumerate(self.outlines.values()))
        return Markup("".join(paths))

    def drawing(self, colours: Mapping[str, str], texts: Mapping[str, str]) -> Markup:
        """Each zone in its colour, with its text shown on hover."""
        marks = []
        for z, (zone, path) in enumerate(self.outlines.items()):
            tag, outline = ("use", f'href="#z{z}"') if self.shared else ("path", f'd="{path}"')
            title = escape(f"{self.names.get(zone, zone)}: {texts[zone]}")
            marks.append(f'<{tag} {outline} fill="{colours[zone]}"><title>{title}</title></{tag}>')
        return Markup("".join(marks))


def _projected(shapes: np.ndarray) -> np.ndarray:
    """Equirectangular about the middle latitude, north up. A point or line is given an area."""
    points = shapely.get_coordinates(shapes)
    eastward = points[:, 0] % 360
    if np.ptp(eastward) < np.ptp(points[:, 0]) - 1:  # The region crosses the date line.
        points[:, 0] = eastward
    points *= [np.cos(np.radians((points[:, 1].min() + points[:, 1].max()) / 2)), -1]
    points = (points - points.min(axis=0)) * _SIZE / (np.ptp(points, axis=0).max() or 1.0)
    shapes = shapely.set_coordinates(shapes.copy(), points + _DOT)
    flat = shapely.get_dimensions(shapes) < 2
    shapes[flat] = shapely.buffer(shapes[flat], _DOT, quad_segs=3)
    return shapes


def _simplified(shapes: np.ndarray) -> np.ndarray:
    """As fine as can be seen, or coarser where that would make the page heavy."""
    for tolerance in (1, 2, 4, 8):
        simple = shapely.simplify(shapes, tolerance, preserve_topology=False)
        shapes = np.where(shapely.is_empty(simple), shapely.envelope(shapes), simple)
        if shapely.get_num_coordinates(shapes).sum() <= _MOST_POINTS:
            break
    return shapes


def _path(shape: shapely.Geometry) -> str:
    moves = []
    for ring in shapely.get_rings(shapely.get_parts(shapely.get_parts(shape))):
        points = shapely.get_coordinates(ring)[:-1].round().astype(int)
        steps = " ".join(map(str, np.diff(points, axis=0).ravel().tolist()))
        moves.append(f"M{points[0, 0]} {points[0, 1]}l{steps}z")
    return "".join(moves)
