"""Raster maps in any projection: GeoTIFF, Esri ASCII, Erdas Imagine and projected NetCDF.

Only the pixels near the study are read, since a map of Europe may have billions.
"""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from windsite.common.gridded import open_netcdf
from windsite.common.notes import note
from windsite.errors import InputError
from windsite.io.tables.files import (
    ZIP_MARK,
    choose_member,
    existing_path,
    first_bytes,
    zip_members,
)
from windsite.io.tables.messages import choice_error, setting
from windsite.io.tables.options import InputFile, parse_crs

if TYPE_CHECKING:
    import geopandas as gpd

NETCDF_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
# GDAL gets no other formats, as some of them can point to other files or to addresses.
_DRIVERS = {
    "GTiff": rb"II[*+]\0|MM\0[*+]",
    "AAIGrid": rb"(?i)\s*ncols\s",
    "HFA": rb"EHFA_HEADER_TAG",
}
_SUFFIXES = (".tif", ".tiff", ".asc", ".img")
USUAL_NO_DATA = (-9999, -99999, -32767, -32768, 32767, 65535)
TILE_PIXELS = 1024
METRES_PER_DEGREE = 111_000


@dataclass(frozen=True)
class Raster:
    """One band of a file, which stays on disk."""

    file: InputFile
    source: str
    """The name by which GDAL opens it."""
    driver: str

    @contextmanager
    def opened(self) -> Iterator[Any]:
        import rasterio  # slow to load

        try:
            with (
                warnings.catch_warnings(action="ignore"),
                rasterio.open(self.source, driver=self.driver) as dataset,
            ):
                yield dataset
        except rasterio.errors.RasterioError as error:
            raise InputError(
                f"{self.file.name} cannot be read as a raster ({error.__cause__ or error}). "
                "If it is cut short, download it again."
            ) from error

    @property
    def attrs(self) -> dict[str, str]:
        """The band's tags, with its `units`."""
        with self.opened() as dataset:
            band = self._band(dataset)
            return {"units": dataset.units[band - 1] or ""} | dataset.tags() | dataset.tags(band)

    def cell_means(
        self, lon: np.ndarray, lat: np.ndarray, grid_degrees: float, above: float = -np.inf
    ) -> np.ndarray:
        """The mean of the pixels whose centres lie in each cell, or else of the pixel under it.

        Pixels without data, and those that are not `above`, are left out. NaN if none is left.
        """
        means, half = np.full(len(lon), np.nan), grid_degrees / 2
        with self.opened() as dataset:
            boxes = np.column_stack([lon - half, lat - half, lon + half, lat + half])
            corners, band = self._pixel_corners(dataset, boxes), self._band(dataset)
            for cell in np.argsort(corners[:, 0, 1]):  # row by row, as files are stored
                window = _window(corners[cell], dataset.shape)
                if all(first < last for first, last in window):
                    values = self._values(
                        dataset, band, dataset.read(band, window=window, masked=True)
                    )
                    values = values[_inside(corners[cell], window) & (values > above)]
                    means[cell] = values.mean() if values.size else np.nan
        return means

    def grid_means(self, lon: np.ndarray, lat: np.ndarray, grid_degrees: float) -> np.ndarray:
        """Like `cell_means` by (lat, lon), for two ascending axes. Much faster for many cells."""
        from rasterio import Affine
        from rasterio.enums import Resampling
        from rasterio.vrt import WarpedVRT

        west, north = lon[0] - grid_degrees / 2, lat[-1] + grid_degrees / 2
        grid = {"crs": "EPSG:4326", "width": lon.size, "height": lat.size}
        grid["transform"] = Affine(grid_degrees, 0, west, 0, -grid_degrees, north)
        with self.opened() as dataset:
            band, crs = self._band(dataset), self._crs(dataset).to_wkt()
            means = {"resampling": Resampling.average, "dtype": "float32", "nodata": np.nan}
            with WarpedVRT(dataset, src_crs=crs, **grid, **means) as warped:
                return self._values(dataset, band, warped.read(band, masked=True))[::-1]

    def marked_areas(self, near: np.ndarray, detail_m: float = 0) -> "gpd.GeoDataFrame":
        """The pixels of a mask that are not zero, as polygons, at least within the boxes `near`.

        Pixels are merged into blocks of up to `detail_m`, which are marked if any of theirs is.
        """
        import geopandas as gpd
        import shapely
        from rasterio import Affine
        from rasterio.features import shapes

        polygons, marks = [], set()
        with self.opened() as dataset:
            band, crs = self._band(dataset), self._crs(dataset)
            pixel_m = min(dataset.res) * (METRES_PER_DEGREE if crs.is_geographic else 1)
            block = 2 ** int(np.log2(np.clip(detail_m / pixel_m, 1, TILE_PIXELS)))
            for window in _tiles(self._pixel_corners(dataset, near), dataset.shape):
                values = np.nan_to_num(dataset.read(band, window=window, masked=True).filled(0))
                marked = values != 0
                marks |= {values[marked].min(), values[marked].max()} if marked.any() else set()
                if len(marks) > 1:
                    raise InputError(
                        f"{self.file.name} has several values besides 0, such as {min(marks):g} "
                        f"and {max(marks):g}. Save a mask with 1 where the sea is closed, else 0."
                    )
                for axis, size in enumerate(marked.shape):
                    marked = np.logical_or.reduceat(marked, np.arange(0, size, block), axis)
                place = dataset.window_transform(window) @ Affine.scale(block)
                found = shapes(marked.astype("u1"), marked, transform=place)
                polygons += [shapely.geometry.shape(shape) for shape, _ in found]
            # A straight edge bends in another projection, so long ones are divided.
            areas = gpd.GeoSeries(polygons, crs=crs).segmentize(32 * block * min(dataset.res))
        note(f"{self.file.name} is a raster: its pixels that are not 0 count as closed areas.")
        areas = areas.to_crs(4326)
        areas[areas.bounds["minx"] >= 180] = areas.translate(-360)
        return gpd.GeoDataFrame(geometry=areas)

    def _band(self, dataset: Any) -> int:
        numbers = [str(number) for number in dataset.indexes]
        if (chosen := self.file.layer or (numbers[0] if len(numbers) == 1 else "")) not in numbers:
            raise choice_error(f"{self.file.name} has the bands", numbers, "layer")
        if dataset.colorinterp[int(chosen) - 1].name in ("red", "green", "blue", "alpha"):
            raise InputError(
                f"{self.file.name} is a picture in colours. Download the map's values instead."
            )
        return int(chosen)

    def _crs(self, dataset: Any) -> Any:
        import pyproj

        if dataset.transform.is_identity:
            raise InputError(
                f"{self.file.name} does not say where on the Earth it lies. Export it as a GeoTIFF."
            )
        crs = dataset.crs and pyproj.CRS(dataset.crs.to_wkt())
        if crs and (crs.is_geographic or crs.is_projected):
            return crs
        if self.file.crs:
            return parse_crs(self.file)
        # GEBCO's and EMODnet's ASCII grids come without a .prj file.
        if self.driver == "AAIGrid" and np.abs(dataset.bounds).max() <= 360:
            note(f"{self.file.name} states no coordinate system and was read as degrees.")
            return pyproj.CRS(4326)
        raise InputError(
            f"{self.file.name} states no coordinate system. Name it, as in "
            f"{setting('crs', 'EPSG:4326')}."
        )

    def _pixel_corners(self, dataset: Any, boxes: np.ndarray) -> np.ndarray:
        """For each box (west, south, east, north), the column and row of its four corners."""
        from pyproj import Transformer

        crs = self._crs(dataset)
        project = Transformer.from_crs(4326, crs, always_xy=True)
        x, y = project.transform(boxes[:, [0, 2, 2, 0]], boxes[:, [1, 1, 3, 3]])
        if crs.is_geographic and dataset.bounds.right > 181:  # longitudes from 0 to 360
            x = x + 360 * (x.mean(axis=1, keepdims=True) < dataset.bounds.left)
        to_pixels = np.reshape(~dataset.transform, (3, 3))[:2]
        corners = np.stack([a * x + b * y + c for a, b, c in to_pixels], axis=-1)
        return np.where(np.isfinite(corners).all(axis=(1, 2), keepdims=True), corners, -9)

    def _values(self, dataset: Any, band: int, stored: np.ma.MaskedArray) -> np.ndarray:
        """With scale and offset applied, and NaN for no data."""
        raw = np.ma.filled(stored.astype(float), np.nan)
        if (undeclared := np.isin(raw, USUAL_NO_DATA) | (np.abs(raw) > 1e30)).any():
            note(f"{self.file.name}: the value {raw[undeclared][0]:g} is taken to mean no data.")
            raw[undeclared] = np.nan
        return raw * dataset.scales[band - 1] + dataset.offsets[band - 1]


def open_raster(file: InputFile, names: tuple[str, ...] = ()) -> Raster | None:
    """None for any other file, also for NetCDF on longitudes and latitudes, which xarray reads.

    `names` are those of the variable to take from a NetCDF file that has several.
    """
    path, head = existing_path(file).resolve(), first_bytes(file)
    if head.startswith(NETCDF_MARKS):
        variable = _projected_variable(file, names)
        return Raster(file, f'NETCDF:"{path}":{variable}', "netCDF") if variable else None
    source = str(path)
    if head.startswith(ZIP_MARK) and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            members = [member.filename for member in zip_members(file, archive)]
            rasters = [name for name in members if name.lower().endswith(_SUFFIXES)]
            if not rasters or (file.member and not file.member.lower().endswith(_SUFFIXES)):
                return None
            with archive.open(member := choose_member(file, rasters)) as packed:
                source, head = f"/vsizip/{{{path}}}/{member}", packed.read(64)
    driver = next((name for name, mark in _DRIVERS.items() if re.match(mark, head)), None)
    return Raster(file, source, driver) if driver else None


def read_areas(file: InputFile, near: np.ndarray, detail_m: float = 0) -> "gpd.GeoDataFrame":
    """The shapes of vector geodata, or the marked pixels of a raster, near these boxes."""
    from windsite.readers.geodata import read_geodata

    raster = open_raster(file)
    return raster.marked_areas(near, detail_m) if raster else read_geodata(file, near=near)


def _projected_variable(file: InputFile, names: tuple[str, ...]) -> str | None:
    with open_netcdf(existing_path(file), file.name, decode_times=False) as dataset:
        on_metres = [
            str(key)
            for key, variable in dataset.data_vars.items()
            if variable.ndim >= 2
            and any(_is_projected(dataset[dim]) for dim in variable.dims[-2:] if dim in dataset)
            and str(key).lower() not in ("lon", "lat", "longitude", "latitude")
        ]
    if not on_metres:
        return None
    named = [key for key in on_metres if key == file.column]
    named = named or [key for key in on_metres if key.lower() in names] or on_metres
    if len(named) > 1:
        raise choice_error(f"{file.name} has the variables", named, "column")
    return named[0]


def _is_projected(axis: Any) -> bool:
    kind, units = str(axis.attrs.get("standard_name")), axis.attrs.get("units")
    return kind.startswith("projection_") or units in ("m", "km") or np.abs(axis).max() > 361


def _window(corners: np.ndarray, shape: tuple[int, int]) -> tuple[tuple[int, int], ...]:
    """The rows and columns whose centres lie between the corners, or else the one under them."""
    first, last = np.ceil(corners.min(axis=0) - 0.5), np.floor(corners.max(axis=0) + 0.5)
    first = np.where(last > first, first, np.floor(corners.mean(axis=0)))
    spans = np.column_stack([first, np.maximum(last, first + 1)])[::-1]
    return tuple((int(a), int(b)) for a, b in spans.clip(0, np.array(shape)[:, None]))


def _inside(corners: np.ndarray, window: tuple) -> np.ndarray | bool:
    """The pixels whose centres lie in the cell, which a projection may have turned."""
    if any(np.unique(np.round(axis, 6)).size <= 2 for axis in corners.T):
        return True
    rows, columns = (axis + 0.5 for axis in np.ogrid[slice(*window[0]), slice(*window[1])])
    sides = [
        (x2 - x1) * (rows - y1) > (y2 - y1) * (columns - x1)
        for (x1, y1), (x2, y2) in zip(corners, np.roll(corners, -1, axis=0), strict=True)
    ]
    inside = np.all(sides, axis=0) | ~np.any(sides, axis=0)
    return inside if inside.any() else True


def _tiles(corners: np.ndarray, shape: tuple[int, int]) -> Iterator[tuple]:
    """The windows of whole tiles that hold the boxes, with a margin for their curved edges."""
    margin = 0.1 * np.ptp(corners, axis=1)
    low, high = corners.min(axis=1) - margin, corners.max(axis=1) + margin
    for row in range(0, shape[0], TILE_PIXELS):
        for column in range(0, shape[1], TILE_PIXELS):
            first = np.array([column, row])
            if ((high >= first) & (low <= first + TILE_PIXELS)).all(axis=1).any():
                ends = np.minimum(first + TILE_PIXELS, shape[::-1]).tolist()
                yield (row, ends[1]), (column, ends[0])
