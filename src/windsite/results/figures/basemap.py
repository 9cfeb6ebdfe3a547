"""An equal-area view of a set of points, with its land and graticule. Distances are in km."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from pyproj import Transformer

from windsite.sites.geography import WGS84, read_outlines

LEAST_SPAN_KM = 700
WORLD_SPAN_KM = 8000
"""Wider than this, the corners of an azimuthal view would leave the globe."""
MARGIN_KM = 130
LEAST_ASPECT, MOST_ASPECT = 0.65, 1.25
DETAIL = 1200
"""Coasts keep what is larger than the view's span over this."""


@dataclass(frozen=True)
class Basemap:
    transformer: Transformer
    bounds: tuple[float, float, float, float]
    description: str

    @classmethod
    def around(cls, points: pd.DataFrame) -> "Basemap":
        """`points` has lon and lat."""
        # Averaging directions keeps the centre right across the date line.
        lon = round(float(np.angle(np.exp(1j * np.radians(points["lon"])).mean(), deg=True)))
        lat = round(float(points["lat"].min() + points["lat"].max()) / 2)
        transformer = _transformer(f"+proj=laea +lon_0={lon} +lat_0={lat}")
        x, y = transformer.transform(points["lon"].to_numpy(), points["lat"].to_numpy())
        if max(np.ptp(x), np.ptp(y)) < WORLD_SPAN_KM:
            return cls(transformer, _frame(x, y), "Lambert azimuthal equal-area projection")
        world = (-17300.0, -8450.0, 17300.0, 8450.0)
        return cls(_transformer("+proj=eqearth"), world, "Equal Earth projection")

    @property
    def width_km(self) -> float:
        return self.bounds[2] - self.bounds[0]

    @property
    def aspect(self) -> float:
        return (self.bounds[3] - self.bounds[1]) / self.width_km

    def project(self, points: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        return self.transformer.transform(*points[["lon", "lat"]].to_numpy(float).T)

    @cached_property
    def land(self) -> list[np.ndarray]:
        """The outline of each piece of each country in view, largest first."""
        outlines = read_outlines(None).geometry.to_numpy()
        tolerance_km = self.width_km / DETAIL
        pieces = np.concatenate([shapely.clip_by_rect(outlines, *box) for box in self._boxes])
        pieces = self._projected(shapely.get_parts(pieces))
        pieces = shapely.simplify(pieces, tolerance_km, preserve_topology=False)
        around = shapely.box(*self.bounds).buffer(0.02 * self.width_km).bounds
        pieces = shapely.get_parts(shapely.clip_by_rect(pieces, *around))
        pieces = pieces[shapely.area(pieces) > (3 * tolerance_km) ** 2]
        pieces = pieces[np.argsort(-shapely.area(pieces))]
        return [shapely.get_coordinates(piece.exterior) for piece in pieces]

    @cached_property
    def graticule(self) -> dict[tuple[str, int], np.ndarray]:
        """Meridians under ("lon", degrees) and parallels under ("lat", degrees)."""
        step = next((step for step in (2, 5) if self.width_km < 550 * step), 10)
        step = 30 if self.width_km > WORLD_SPAN_KM else step
        lines = {}
        for west, south, east, north in self._boxes:
            for lon in range(-180, 180, step):
                if west <= lon <= east:
                    lines["lon", lon, west] = shapely.LineString([(lon, south), (lon, north)])
            for lat in range(-90 + step, 90, step):
                if south <= lat <= north:
                    lines["lat", lat, west] = shapely.LineString([(west, lat), (east, lat)])
        joined: dict[tuple[str, int], list[np.ndarray]] = {}
        for (axis, degrees, _), line in lines.items():
            joined.setdefault((axis, degrees), []).append(
                shapely.get_coordinates(self._projected(line))
            )
        return {key: np.concatenate(parts) for key, parts in joined.items()}

    @cached_property
    def _boxes(self) -> list[tuple[float, float, float, float]]:
        """The view in degrees, from west to east: two boxes if it crosses the date line."""
        if self.width_km > 2 * WORLD_SPAN_KM:
            return [(-180, -90, 180, 90)]
        west, south, east, north = self.transformer.transform_bounds(
            *self.bounds, densify_pts=50, direction="INVERSE"
        )
        spans = [(west, east)] if west < east else [(west, 180), (-180, east)]
        return [
            (max(w - 1, -180), south - 1, min(e + 1, 180), min(north + 1, 90)) for w, e in spans
        ]

    def _projected(self, shapes: np.ndarray) -> np.ndarray:
        dense = shapely.segmentize(shapes, 0.5)
        return shapely.transform(dense, self.transformer.transform, interleaved=False)


def _transformer(projection: str) -> Transformer:
    return Transformer.from_crs(WGS84, f"{projection} +datum=WGS84 +units=km", always_xy=True)


def _frame(x: np.ndarray, y: np.ndarray) -> tuple[float, float, float, float]:
    width, height = (max(np.ptp(v) + 2 * MARGIN_KM, LEAST_SPAN_KM) for v in (x, y))
    width, height = max(width, height / MOST_ASPECT), max(height, width * LEAST_ASPECT)
    middle_x, middle_y = (x.min() + x.max()) / 2, (y.min() + y.max()) / 2
    return middle_x - width / 2, middle_y - height / 2, middle_x + width / 2, middle_y + height / 2
