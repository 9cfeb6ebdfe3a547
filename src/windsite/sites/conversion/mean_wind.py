"""One factor per site, which brings its long-run wind to that of a map."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from windsite.common.notes import note
from windsite.errors import InputError
from windsite.sites.grid import points_km

BORROW_KM = 200
"""How far a site beyond the map may be from the site whose factor it takes."""
LONG_RUN_HOURS, YEAR_HOURS = 5 * 8760, 8760
PLAUSIBLE_FACTORS = (2 / 3, 3 / 2)


@dataclass(frozen=True, eq=False)
class MeanWind:
    name: str
    sites: pd.DataFrame
    """lon, lat and map_ms, which is NaN beyond the map. Also reference_ms, if that is known."""
    height_m: float

    def scale(self, names: pd.Index, period_ms: np.ndarray, hours: int) -> np.ndarray:
        """`period_ms` is each site's mean over the study's hours, at the map's height."""
        sites = self.sites.loc[names]
        has_reference = "reference_ms" in sites
        long_run_ms = sites["reference_ms"].to_numpy() if has_reference else period_ms
        factor = sites["map_ms"].to_numpy() / np.where(long_run_ms > 0, long_run_ms, np.nan)
        known = np.isfinite(factor)
        if not known.any():
            raise InputError(f"inputs.mean_wind: {self.name} covers no site that has wind.")
        low, typical, high = np.quantile(factor[known], [0, 0.5, 1])
        plausible = PLAUSIBLE_FACTORS[0] <= typical <= PLAUSIBLE_FACTORS[1]
        if not plausible and (has_reference or hours >= YEAR_HOURS):
            raise InputError(
                f"inputs.mean_wind: {self.name} has {typical:.2f} times the weather's mean wind. "
                "Check that its unit is m/s, and inputs.mean_wind_height_m."
            )
        note(
            f"The wind is scaled to {self.name}, by factors from {low:.2f} to {high:.2f} "
            f"(median {typical:.2f})."
        )
        if not has_reference and hours < LONG_RUN_HOURS:
            note(
                f"The study's {hours // 24:,} days as a whole get the long-run mean of the map, "
                "however windy or calm they were. To keep that, give inputs.mean_wind_reference."
            )
        return factor if known.all() else self._beyond_map(sites, factor, known)

    def _beyond_map(self, sites: pd.DataFrame, factor: np.ndarray, known: np.ndarray) -> np.ndarray:
        """Left as they are, such sites would win or lose by the weather's bias alone."""
        points = points_km(sites["lon"], sites["lat"])
        gap_km, nearest = KDTree(points[known]).query(points)
        far = gap_km > BORROW_KM
        message = f"{(~known).sum():,} of {len(sites):,} sites lie beyond {self.name}, such as "
        message += f"{sites.index[~known][0]}. Each takes the factor of the nearest site on the map"
        unscaled = f", but {far.sum():,} have none within {BORROW_KM} km and are not scaled"
        note(f"{message}{unscaled if far.any() else ''}.")
        return np.where(known, factor, np.where(far, 1.0, factor[known][nearest]))
