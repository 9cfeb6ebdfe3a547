"""Vector geodata: GeoJSON, GeoPackage, shapefile and FlatGeobuf, alone or in a zip."""

import json
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pyogrio
import pyproj
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from shapely.errors import GEOSException

from windsite.common.notes import note
from windsite.errors import InputError, raise_problems
from windsite.io.tables.files import (
    GEODATA_SUFFIXES,
    GZIP_MARK,
    ZIP_MARK,
    check_size,
    choose_member,
    damaged_archive,
    decode,
    existing_path,
    first_bytes,
    format_of,
    is_binary_geodata,
    is_json,
    unpacked_bytes,
    wrong_format,
    zip_format,
    zip_members,
)
from windsite.io.tables.messages import choice_error, listed, setting
from windsite.io.tables.options import InputFile, parse_crs

NEAR_DEGREES = 0.1
MAX_GEODATA_BYTES = 8 * 2**30
_FORMATS = "GeoJSON, a GeoPackage, a shapefile or FlatGeobuf"


def read_geodata(
    file: InputFile,
    *,
    drop_shapeless: bool = True,
    near: np.ndarray | None = None,
    repair: bool = True,
) -> gpd.GeoDataFrame:
    """Valid two-dimensional shapes in EPSG:4326, with their attributes.

    `near` lists small boxes (west, south, east, north). Shapes that touch none may be left on disk.
    """
    source = _source(file)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # GDAL's remarks on names and ids
            features = _read_layer(file, source, _layer_name(file, source), near)
    except (DataSourceError, DataLayerError, GEOSException, UnicodeError) as error:
        raise InputError(
            f"{file.name} cannot be read as geodata: {str(error)[:200].rstrip('.')}. "
            "Download or export it again; a shapefile needs its .shx and .dbf files beside it."
        ) from None
    if features.empty and features.attrs.get("by_area"):
        return features
    return _usable(file, features, drop_shapeless, repair)


def _source(file: InputFile) -> str | bytes:
    """What GDAL is given. Other formats are kept from it, as some can point to other files."""
    path = existing_path(file).resolve()
    check_size(file, path.stat().st_size, MAX_GEODATA_BYTES)
    head = first_bytes(file)
    if head.startswith(ZIP_MARK):
        member = _zip_member(file, path)
        if not member.lower().endswith("json"):
            return f"/vsizip/{{{path}}}/{member}"
        file = file.model_copy(update={"member": member})
    elif is_binary_geodata(head):
        return str(path)
    elif not is_json(head) and not head.startswith(GZIP_MARK):
        raise wrong_format(file, format_of(head) or "text or an unknown format", _FORMATS)
    return _geojson(file)


def _zip_member(file: InputFile, path: Path) -> str:
    try:
        with zipfile.ZipFile(path) as archive:
            members = zip_members(file, archive)
            check_size(file, sum(member.file_size for member in members), MAX_GEODATA_BYTES)
            names = [m.filename for m in members if m.filename.lower().endswith(GEODATA_SUFFIXES)]
            if not names:
                held = f"a zip of {listed((m.filename for m in members), 4) or 'nothing'}"
                raise wrong_format(file, zip_format(archive) or held, _FORMATS)
            name = choose_member(file, names)
            with archive.open(name) as member:
                head = member.read(512)
    except (zipfile.BadZipFile, RuntimeError) as error:
        raise damaged_archive(file, error) from None
    if not is_binary_geodata(head) and not name.lower().endswith("json"):
        raise InputError(f"{file.name}: {name} is not {_FORMATS}. Download or export it again.")
    return name


def _geojson(file: InputFile) -> bytes:
    data = unpacked_bytes(file)
    if not is_json(data[:512]) and (kind := format_of(data)):
        raise wrong_format(file, kind, _FORMATS)
    text = decode(file, data, markup=True)

    def refuse_links(entry: dict[str, Any]) -> dict[str, Any]:
        systems = (crs for key, crs in entry.items() if key.lower() == "crs")
        if any(isinstance(crs, dict) and re.search("(?i)href|url", str(crs)) for crs in systems):
            raise InputError(  # GDAL would fetch a linked definition from the network
                f"{file.name} links to its coordinate system instead of naming it. Remove its "
                f'"crs" entry and give the code, as in {setting("crs", "EPSG:3035")}.'
            )
        return entry

    try:
        document = json.loads(text, object_hook=refuse_links)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(
            f"{file.name}, line {error.lineno}: not valid JSON ({error.msg}). "
            "Correct it, or download it again."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{file.name} is nested too deeply, or has an endless number.") from None
    if not isinstance(document, dict) or "type" not in document:
        raise InputError(f"{file.name} is JSON but not GeoJSON. Export it as {_FORMATS}.")
    features = document.get("features")
    for number, feature in enumerate(features if isinstance(features, list) else [], start=1):
        if not isinstance(feature, dict) or feature.get("type") != "Feature":  # GDAL would skip it
            raise InputError(f'{file.name}: feature {number} lacks "type": "Feature". Add it.')
    return text.encode()


def _layer_name(file: InputFile, source: str | bytes) -> str:
    names = [name for name, shape in pyogrio.list_layers(source) if shape is not None]
    if not names:
        raise InputError(f"{file.name} has no layer with shapes. Check the file.")
    chosen = [n for n in names if not file.layer or n.casefold() == file.layer.casefold()]
    if len(chosen) != 1:
        raise choice_error(f"{file.name} has the layers", names, "layer")
    return chosen[0]


def _read_layer(
    file: InputFile, source: str | bytes, layer: str, near: np.ndarray | None
) -> gpd.GeoDataFrame:
    options: dict[str, Any] = {}
    if isinstance(source, str):
        options = {"layer": layer}
        if source.lower().endswith(".shp"):
            options["encoding"] = file.encoding
        if near is not None:
            options["fids"] = _features_near(file, source, layer, near)
    features = pyogrio.read_dataframe(source, force_2d=True, on_invalid="fix", **options)
    if file.crs:
        features = features.set_crs(parse_crs(file), allow_override=True)
    elif features.crs is None or not (features.crs.is_geographic or features.crs.is_projected):
        note(f"{file.name} states no coordinate system and was read as longitude and latitude.")
        features = features.set_crs(4326, allow_override=True)
    features = features.to_crs(4326)
    features.attrs["by_area"] = options.get("fids") is not None
    return features


def _features_near(
    file: InputFile, source: str, layer: str, boxes: np.ndarray
) -> np.ndarray | None:
    """None where the layer's coordinates are in doubt: it is then read and checked whole."""
    info = pyogrio.read_info(source, layer=layer, force_total_bounds=True)
    crs = parse_crs(file) if file.crs else info["crs"] and pyproj.CRS(info["crs"])
    if not crs or info["total_bounds"] is None or not (crs.is_projected or crs.is_geographic):
        return None
    if crs.is_geographic and not np.abs(info["total_bounds"]).max() <= 180.001:
        return None
    west, south, east, north = (boxes + NEAR_DEGREES * np.array([-1, -1, 1, 1])).T
    project = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    x, y = project.transform(np.array([west, west, east, east]), np.array([south, north] * 2))
    if not np.isfinite([x, y]).all():
        return None
    wanted = shapely.box(x.min(axis=0), y.min(axis=0), x.max(axis=0), y.max(axis=0))
    numbers, extents = pyogrio.read_bounds(source, layer=layer)
    touched, _ = shapely.STRtree(wanted).query(shapely.box(*extents))
    return numbers[np.unique(touched)]


def _usable(
    file: InputFile, features: gpd.GeoDataFrame, drop_shapeless: bool, repair: bool
) -> gpd.GeoDataFrame:
    blank = features.geometry.isna() | features.geometry.is_empty
    if blank.all():
        raise InputError(f"{file.name} holds no shapes. Check the file and its layer.")
    if blank.any():
        numbers = listed(np.flatnonzero(blank) + 1)
        if not drop_shapeless:
            raise InputError(
                f"{file.name}: feature {numbers} has no valid shape. Correct or remove it."
            )
        note(f"{file.name}: features without a shape were left out (number {numbers}).")
    points, owners = shapely.get_coordinates(features.geometry.to_numpy(), return_index=True)
    if len(lost := owners[np.isnan(points).any(axis=1)]):
        raise InputError(
            f"{file.name}: feature {lost[0] + 1} has a NaN coordinate. Correct or remove it."
        )
    features = features[~blank].reset_index(drop=True)
    west, south, east, north = bounds = features.total_bounds
    if not (west >= -180.001 and east <= 360.001 and south >= -90.001 and north <= 90.001):
        raise InputError(
            f"{file.name}: its extent ({listed(f'{edge:g}' for edge in bounds)}) is not in "
            f"degrees. Name its true coordinate system, as in {setting('crs', 'EPSG:3035')}."
        )
    invalid = ~features.is_valid
    if invalid.any() and not repair:
        raise_problems(
            f"{file.name}: feature {row + 1} is no valid shape ({reason}). Correct its outline."
            for row, reason in features.geometry[invalid].is_valid_reason().items()
        )
    if invalid.any():
        note(f"{file.name}: {invalid.sum()} invalid shapes were repaired.")
        repaired = features.geometry[invalid].make_valid(method="structure")
        features.loc[invalid, features.geometry.name] = repaired
    if east > 180.001:
        note(f"{file.name}: longitudes above 180 were moved to the range -180 to 180.")
        features.geometry = _wrapped(features.geometry)
    return features


def _wrapped(shapes: gpd.GeoSeries) -> gpd.GeoSeries:
    eastern = shapes.clip_by_rect(-181, -91, 180, 91)
    western = shapes.clip_by_rect(180, -91, 361, 91).translate(xoff=-360)
    return shapes.where(
        shapes.bounds["maxx"] <= 180, western.where(eastern.is_empty, eastern.union(western))
    )
