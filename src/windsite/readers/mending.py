"""One series from ranked sources: spikes out, then gaps filled, the surest way first."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from windsite.common.notes import note
from windsite.readers.gaps import periods
from windsite.readers.patching import (
    PARTIAL_SHARE,
    Patch,
    from_like_week,
    from_lower_source,
    gaps_in,
)
from windsite.readers.repairs import Repairs, note_hours
from windsite.readers.spikes import outliers

NEIGHBOURHOOD_HOURS = 11 * 168


@dataclass
class Mender:
    """Series have a row for every hour of one span. Only changes to `used` hours are reported."""

    name: str
    used: np.ndarray
    is_load: bool
    repairs: Repairs

    def without_spikes(self, load: pd.Series, label: str, shown: np.ndarray) -> pd.Series:
        first, last = np.flatnonzero(self.used)[[0, -1]]
        near = slice(max(first - NEIGHBOURHOOD_HOURS, 0), last + NEIGHBOURHOOD_HOURS)
        wrong, high = np.zeros((2, len(load)), bool)
        wrong[near], high[near] = outliers(load.iloc[near], label)
        for hour, value in load[wrong & shown].items():
            self.repairs.add(self.name, "spike_or_drop", pd.DatetimeIndex([hour]), f"{value:g} MW")
        if len(found := load[wrong & shown]):
            what = f"of spikes or drops (the first: {found.iloc[0]:,.0f} MW) count as gaps"
            note_hours(label, what, found.index)
        what = "stand over a quarter above their neighbourhood, and were kept"
        note_hours(label, what, load.index[high & shown])
        return load.mask(wrong)

    def without_partial_hours(self, load: pd.Series, lower: pd.Series, label: str) -> pd.Series:
        """Some operators' reports can be missing from a country's sum for months."""
        partial = (load < PARTIAL_SHARE * lower).to_numpy()
        hours = load.index[partial & self.used]
        self.repairs.add(self.name, "partial_report", hours)
        note_hours(label, "are under a third of a lower source's load and count as gaps", hours)
        return load.mask(partial)

    def with_lower_source(
        self, series: pd.Series, lower: pd.Series, label: str, files: str
    ) -> pd.Series:
        patches = [*from_lower_source(series.to_numpy(), lower.to_numpy(), self.used, self.is_load)]
        if not patches:
            return series
        patched = self._patched(series, patches, "lower_source", [files] * len(patches))
        hours = series.index[series.isna() & patched.notna() & self.used]
        how = ""
        if factors := sorted({f"{patch.factor:.3f}" for patch in patches if patch.factor}):
            how = ", scaled by " + " to ".join(dict.fromkeys([factors[0], factors[-1]]))
        elif self.is_load:
            how = ", unscaled because the two share no hour"
        note_hours(label, f"are taken from {files}{how}", hours)
        return patched

    def with_like_weeks(
        self, series: pd.Series, longest_hours: int, within: np.ndarray, files: str
    ) -> pd.Series:
        """A gap counts as far as it lies `within` the files' own span: none is extended."""
        values = series.to_numpy()
        gaps = (gap[within[gap]] for gap in gaps_in(values, self.used & within))
        found = (from_like_week(values, g, self.is_load) for g in gaps if g.size <= longest_hours)
        patches = [patch for patch in found if patch]
        origins = [
            f"{abs(p.weeks)} week{'s' * (abs(p.weeks) > 1)} {'later' if p.weeks > 0 else 'earlier'}"
            for p in patches
        ]
        for patch, origin in zip(patches, origins, strict=True):
            scaled = f", scaled by {patch.factor:.3f}" if patch.factor else ""
            hours = periods(series.index[patch.positions], 1)
            whose = f"{files}: {self.name}: the" if self.is_load else f"{files}: each series'"
            note(f"{whose} gap {hours} repeats the hours {origin}{scaled}.")
        return self._patched(series, patches, "like_week", origins)

    def _patched(
        self, series: pd.Series, patches: list[Patch], kind: str, origins: list[str]
    ) -> pd.Series:
        values = series.to_numpy(copy=True)
        for patch, origin in zip(patches, origins, strict=True):
            values[patch.positions] = patch.values
            hours = series.index[patch.positions[self.used[patch.positions]]]
            scaled = f", times {patch.factor:.3f}" if patch.factor else ""
            self.repairs.add(self.name, kind, hours, origin + scaled)
        return pd.Series(values, series.index)
