"""The nearest point of a projected grid, or of a list of points."""

import numpy as np

from windsite.common.notes import note
from windsite.io.weather.field import Field
from windsite.sites.grid import points_km, widened

LIST_REACH_KM = 15.0
"""How far a point that is on no grid speaks for: about half an ERA5 cell."""
SAME_PLACE_KM = 0.3


def nearest_points(field: Field, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, ...]:
    """The places within reach of a point of the field, and that point's row and column."""
    from scipy.spatial import KDTree  # slow to load, and ERA5 does without it

    reach_km = _reach_km(field)
    west, south, east, north = widened((lon.min(), lat.min(), lon.max(), lat.max()), reach_km)
    near = np.flatnonzero(
        (field.lon >= west) & (field.lon <= east) & (field.lat >= south) & (field.lat <= north)
    )
    tree = KDTree(points_km(field.lon.flat[near], field.lat.flat[near]), balanced_tree=False)
    gap_km, nearest = tree.query(points_km(lon, lat), distance_upper_bound=reach_km)
    places = np.flatnonzero(np.isfinite(gap_km))
    if (gap_km[places] > SAME_PLACE_KM).any():
        note(
            "The weather is not on a grid of longitudes and latitudes. Each place takes the values "
            f"of its nearest point, if that is within {reach_km:.0f} km."
        )
    return places, *np.unravel_index(near[nearest[places]], field.lon.shape)


def _reach_km(field: Field) -> float:
    """Half the diagonal of a cell, with a margin for the projection's change of scale."""
    if min(field.lon.shape) < 2:
        return LIST_REACH_KM
    row, column = (size // 2 for size in field.lon.shape)
    corners = ([row - 1, row], [column - 1, column])
    first, second = points_km(field.lon[corners], field.lat[corners])
    return 0.6 * float(np.linalg.norm(first - second))
