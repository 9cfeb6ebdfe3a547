"""Where land is, and how far away."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from windsite.sites.grid import EARTH_RADIUS_KM, points_km, widened

VERTEX_SPACING_DEGREES = 0.01  # overstates a distance of 12 nautical miles by under 10 m


def nearest_shore(
    shapes: np.ndarray,
    lon: np.ndarray,
    lat: np.ndarray,
    reach_km: float,
    spacing_degrees: float = VERTEX_SPACING_DEGREES,
) -> tuple[np.ndarray, np.ndarray]:
    """Geodesic distance in km to the nearest outline, and its position in `shapes`.

    Beyond `reach_km` they are infinity and -1.
    """
    if not lon.size:
        return np.zeros(0), np.zeros(0, int)
    box = widened((lon.min(), lat.min(), lon.max(), lat.max()), reach_km)
    shores = shapely.clip_by_rect(shapely.boundary(shapes), *box)
    if spacing_degrees > VERTEX_SPACING_DEGREES:
        shores = shapely.simplify(shores, spacing_degrees / 4)
    dense = shapely.segmentize(shores, spacing_degrees)
    vertices, shape_of = shapely.get_coordinates(dense, return_index=True)
    # Sliding-midpoint splits answer far queries along a line several times faster.
    tree = KDTree(points_km(*vertices.T), balanced_tree=False, compact_nodes=False)
    chord_km, vertex = tree.query(points_km(lon, lat), distance_upper_bound=reach_km)
    arc_km = chord_km * (1 + (chord_km / EARTH_RADIUS_KM) ** 2 / 24)
    return arc_km, np.append(shape_of, -1)[vertex]
