"""Find records that describe a farm, or part of a farm, that another record already counts.

A record with an area is taken as a disc of that area about its position.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

BUILT, BUILDING, APPROVED, PLANNED, GONE = range(5)
UNBUILT = (APPROVED, PLANNED)
_RANKS = {
    **dict.fromkeys(("production", "test site", "mothballed"), BUILT),
    **{"construction": BUILDING, "approved": APPROVED, "dismantled": GONE, "cancelled": GONE},
}
_FILLER = {"wind", "farm", "windfarm", "windpark", "offshore", "owf", "project", "phase", "the"}
_NUMERALS = {
    word: str(number)
    for words in ("i ii iii iv v vi vii viii ix", "one two three four five six seven eight nine")
    for number, word in enumerate(words.split(), start=1)
}
_COMPASS = {
    "north",
    "south",
    "east",
    "west",
    "centre",
    "nord",
    "syd",
    "sud",
    "süd",
    "ost",
    "noord",
    "zuid",
}
_LATER_PHASE = {"extension", "repowering"}
_COMMON_WORDS = {
    *("bank", "sand", "sands", "site", "area", "zone", "kavel", "park", "parc", "energy", "power"),
    *("floating", "demonstration", "demonstrator", "test", "pilot", "baltic", "coast", "kust"),
}
_NEAR_KM = 25.0
_MISPLACED_KM = 250.0  # EMODnet has points 150 km from their farms
_TOLERANCE = 0.1  # between two sources' capacities for one farm
_SAME_YEARS = 2
_SAME_SPOT_KM = 0.25
_SAME_TURBINE_KM = 0.05
_MAX_TURBINE_MW = 20.0
_SAME_FARM_KM = 2.0  # for two points, which have no outline that could touch
_REACH = 1.15  # in radii: outlines are not round, so a part's centre may lie a little outside
_KM_PER_DEGREE = 111.2


@dataclass(frozen=True, eq=False)
class _Record:
    row: int
    words: tuple[str, ...]
    lon: float
    lat: float
    capacity: float
    area: float  # NaN if unknown, which fails every comparison
    stage: int
    has_turbines: bool
    year: float
    serial: str  # the 2 of `Bank wind farm 2`, which may number a farm's parts

    @property
    def radius(self) -> float:
        return math.sqrt(self.area / math.pi)

    @property
    def family(self) -> tuple[str, ...]:
        """The name without the numbers, letters and directions that tell phases apart."""
        return tuple(word for word in self.words if not _is_designator(word))

    @property
    def is_turbine(self) -> bool:
        """So small that a namesake beside it may be the next turbine of its farm."""
        return math.isnan(self.area) and self.capacity <= _MAX_TURBINE_MW

    def km_to(self, lon: float, lat: float) -> float:
        east = (self.lon - lon) * math.cos(math.radians(self.lat))
        return _KM_PER_DEGREE * math.hypot(east, self.lat - lat)


def rank(stage: str) -> int:
    return _RANKS.get(stage, PLANNED)


def exact_repeats(farms: pd.DataFrame) -> dict[int, int]:
    """For lists that hold each phase or turbine once: rows that agree in everything."""
    keys = [farms[name] for name in ("id", "name", "lon", "lat", "capacity_mw", "stage")]
    first = farms.index.to_series().groupby(keys).transform("first")
    return first[first != first.index].to_dict()


def find_repeats(farms: pd.DataFrame) -> dict[int, int]:
    """For each repeat's row, the row that counts instead: the more advanced, then the larger."""
    groups = defaultdict(list)
    for farm in farms.itertuples():
        area = farm.area_km2 if farm.area_km2 > 0 else math.nan
        record = _Record(
            farm.Index,
            _words(farm.name),
            farm.lon,
            farm.lat,
            farm.capacity_mw,
            area,
            rank(farm.stage),
            farm.turbines > 0,
            float(year[0]) if (year := re.search(r"(19|20)\d\d", farm.start)) else math.nan,
            serial[1] if (serial := re.search(r"(?i)wind ?(?:farm|park) (\d)$", farm.name)) else "",
        )
        groups[farm.country, record.stage == GONE].append(record)
    repeats: dict[int, int] = {}
    for records in groups.values():
        records.sort(key=_precedence)
        for kept, near in zip(records, _later_neighbours(records), strict=True):
            if kept.row not in repeats:
                later = [r for r in near if r.row not in repeats]
                repeats |= {record.row: kept.row for record in _repeats_of(kept, later)}
        if (farms["area_km2"] > 0).any():
            repeats |= _misplaced_points([r for r in records if r.row not in repeats])
    return {row: repeats.get(kept, kept) for row, kept in repeats.items()}


def points_km(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Positions in three dimensions, between which short distances are in km."""
    lon, lat = np.radians(lon), np.radians(lat)
    unit = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=1)
    return unit * np.degrees(_KM_PER_DEGREE)


def _misplaced_points(records: list[_Record]) -> dict[int, int]:
    """In a list with outlines: points that repeat a better described record, wherever they lie.

    A record is matched by one point, or by the parts of it. The closest capacities match first.
    """
    existing = [record for record in records if record.stage <= APPROVED]
    points = [record for record in existing if math.isnan(record.area)]
    rivals = {
        point: [
            other
            for other in existing
            if (other.area > 0 or (other.has_turbines and not point.has_turbines))
            and other.km_to(point.lon, point.lat) <= _MISPLACED_KM
        ]
        for point in points
    }
    pairs = [(point, other) for point in points for other in rivals[point]]
    pairs.sort(key=lambda pair: abs(math.log(pair[0].capacity / pair[1].capacity)))
    repeats: dict[int, int] = {}
    claimed_mw: dict[int, float] = defaultdict(float)
    for rule in (_named_alike, _in_outline, _numbered_part, _built_alike):
        for point, other in pairs:
            fits = claimed_mw[other.row] + point.capacity <= (1 + _TOLERANCE) * other.capacity
            if repeats.keys().isdisjoint([point.row, other.row]) and fits and rule(point, other):
                repeats[point.row] = other.row
                claimed_mw[other.row] += point.capacity
    for point in (point for point in points if point.row not in repeats):
        if beside := [o for o in rivals[point] if o.row not in repeats and _beside(point, o)]:
            repeats[point.row] = beside[0].row
        parts = [o for o in rivals[point] if o.area > 0 and not claimed_mw[o.row]]
        parts = [other for other in parts if _same_farm_name(point, other, whole=True)]
        total_mw = sum(part.capacity for part in parts)
        if len(parts) > 1 and math.isclose(total_mw, point.capacity, rel_tol=0.05):
            repeats[point.row] = parts[0].row
    return repeats


def _named_alike(point: _Record, other: _Record) -> bool:
    return _alike(point, other, _TOLERANCE) and _same_farm_name(point, other)


def _beside(point: _Record, other: _Record) -> bool:
    """From the same year and place, and either of the same name or of about the same capacity."""
    distance = other.km_to(point.lon, point.lat)
    if distance > 2 * _SAME_FARM_KM or point.year != other.year:
        return False
    if _distinctive(point) & _distinctive(other):
        return _same_farm_name(point, other)
    return distance <= _SAME_FARM_KM / 2 and _alike(point, other, _TOLERANCE)


def _in_outline(point: _Record, other: _Record) -> bool:
    """A farm under its own name, in the middle of a lot that has the lot's name."""
    central = other.km_to(point.lon, point.lat) <= 0.5 * other.radius
    later_phase = set(point.words) & _LATER_PHASE
    related = set(point.family) & set(other.family)
    return central and _alike(point, other, 0.05) and not later_phase and not related


def _numbered_part(point: _Record, other: _Record) -> bool:
    built = max(point.stage, other.stage) <= BUILDING and not point.has_turbines
    same_name = bool(point.serial and other.family) and point.words[:-1] == other.words
    return built and same_name and not abs(point.year - other.year) > _SAME_YEARS


def _built_alike(point: _Record, other: _Record) -> bool:
    """The same capacity from the same year, under a name that has nothing in common."""
    built = max(point.stage, other.stage) <= BUILDING and not point.has_turbines
    related = _distinctive(point) & _distinctive(other)
    return (
        built and not related and _alike(point, other, 0.005) and abs(point.year - other.year) <= 1
    )


def _same_farm_name(point: _Record, other: _Record, whole: bool = False) -> bool:
    """The names share a word, or one has the other's initials, and they name no other phases.

    The point may be the `whole` of which the other is a phase.
    """
    first, second = set(point.words), set(other.words)
    initials = ["".join(word[0] for word in record.words) for record in (point, other)]
    abbreviated = any(len(i) > 2 and i in w for i, w in zip(initials, (second, first), strict=True))
    if not (abbreviated or _distinctive(point) & _distinctive(other)):
        return False
    sides = [words & _COMPASS for words in (first, second)]
    if first & _LATER_PHASE != second & _LATER_PHASE or (all(sides) and sides[0] != sides[1]):
        return False
    numbers = [{w for w in words - _COMPASS if _is_designator(w)} for words in (first, second)]
    if point.serial and numbers[0] - {point.serial}:
        numbers[0] = {word for word in point.words[:-1] if _is_designator(word)}
    if (whole and not numbers[0]) or (point.serial == "1" and numbers[0] == {"1"}):
        return True
    return bool((numbers[0] or {"1"}) & (numbers[1] or {"1"}))


def _distinctive(record: _Record) -> set[str]:
    return {word for word in record.family if len(word) > 3} - _COMMON_WORDS - _LATER_PHASE


def _later_neighbours(records: list[_Record]) -> Iterator[list[_Record]]:
    """For each record, the later ones that it could repeat, so that not all pairs are compared."""
    points = points_km(*np.array([[record.lon, record.lat] for record in records]).T)
    tree, outlined, namesakes = KDTree(points), defaultdict(list), defaultdict(list)
    for position, record in enumerate(records):
        if record.area > 0:
            outlined[record.words].append(position)
        namesakes[record.words].append(position)
    for position, record in enumerate(records):
        reach_km = _SAME_TURBINE_KM if record.is_turbine else 1.1 * _NEAR_KM
        near = set(tree.query_ball_point(points[position], reach_km))
        near.update((namesakes if record.area > 0 else outlined)[record.words])
        yield [records[other] for other in sorted(near) if other > position]


def _precedence(record: _Record) -> tuple[object, ...]:
    area = 0.0 if math.isnan(record.area) else record.area
    size = (-area, -record.capacity, len(record.words))
    return (record.stage, *size, record.words, record.lon, record.lat)


def _repeats_of(kept: _Record, others: list[_Record]) -> list[_Record]:
    namesakes = [other for other in others if other.words and other.words == kept.words]
    repeats = [o for o in namesakes if _alike(kept, o, 0.01) and not _apart(kept, o)]
    families = defaultdict(list)
    for other in others:
        distance = kept.km_to(other.lon, other.lat)
        if distance <= _NEAR_KM:
            families[other.family].append(other)
            if any(rule(kept, other, distance) for rule in (_same_place, _renamed, _inside)):
                repeats.append(other)
    for family, parts in families.items():
        if family and len(parts) > 1 and _make_up(kept, parts):
            repeats += parts
    return repeats


def _same_place(kept: _Record, other: _Record, distance: float) -> bool:
    """One outline, or one point, under two names."""
    related = bool(set(kept.family) & set(other.family))
    if not math.isnan(kept.area + other.area):
        same_outline = distance <= 0.15 * kept.radius and 0.85 <= other.area / kept.area <= 1.15
        return same_outline and (_alike(kept, other, 0.05) or (related and kept.stage <= BUILDING))
    phases = kept.family == other.family and kept.words != other.words
    named_alike = (related and not phases) or not kept.words or not other.words
    return distance <= _SAME_SPOT_KM and _alike(kept, other, 0.05) and named_alike


def _renamed(kept: _Record, other: _Record, distance: float) -> bool:
    """One name holds the other: with the same capacity, or as `X East` beside a larger `X`."""
    short, long = sorted((set(kept.words), set(other.words)), key=len)
    if not short < long or not kept.family or not other.family or _apart(kept, other):
        return False
    extra = long - short
    if extra <= _COMPASS:
        is_part = short == set(kept.words) and other.capacity < kept.capacity
        return is_part and kept.stage == other.stage
    phase = all(map(_is_designator, extra)) or extra & _LATER_PHASE
    return not phase and _alike(kept, other, 0.01)


def _inside(kept: _Record, other: _Record, distance: float) -> bool:
    """A part that carries the whole's capacity, or an old permit for what is now built there."""
    if not other.area <= 0.6 * kept.area or set(other.words) & _LATER_PHASE:
        return False
    if distance <= _REACH * kept.radius and _alike(kept, other, 0.001):
        return kept.stage <= BUILDING or _same_stem(kept, other)
    superseded = kept.stage <= BUILDING and other.stage in UNBUILT
    return superseded and distance <= 0.7 * kept.radius and _same_stem(kept, other)


def _make_up(whole: _Record, parts: list[_Record]) -> bool:
    """Phases of one family that together fill the whole's area, or its name and capacity."""
    if whole.words and all(set(whole.words) < set(part.words) for part in parts):
        built_alike = all(part.stage == whole.stage for part in parts)
        if built_alike and math.isclose(
            sum(p.capacity for p in parts), whole.capacity, rel_tol=0.05
        ):
            return True
    area = sum(part.area for part in parts)
    if not 0.6 <= area / whole.area <= 1.35 or any(part.stage != whole.stage for part in parts):
        return False
    if any(a.km_to(b.lon, b.lat) < 0.5 * a.radius for a, b in combinations(parts, 2)):
        return False
    lon = sum(part.lon * part.area for part in parts) / area
    lat = sum(part.lat * part.area for part in parts) / area
    within = all(whole.km_to(part.lon, part.lat) <= _REACH * whole.radius for part in parts)
    return within and whole.km_to(lon, lat) <= 0.5 * whole.radius


def _apart(first: _Record, second: _Record) -> bool:
    """Two outlines that do not touch, or two points at different places."""
    points = math.isnan(first.area) and math.isnan(second.area)
    reach_km = _SAME_FARM_KM if points else first.radius + second.radius
    return first.km_to(second.lon, second.lat) > reach_km


def _alike(first: _Record, second: _Record, tolerance: float) -> bool:
    return math.isclose(first.capacity, second.capacity, rel_tol=tolerance)


def _same_stem(first: _Record, second: _Record) -> bool:
    return bool(first.family) and first.family[:1] == second.family[:1]


def _is_designator(word: str) -> bool:
    return len(word) == 1 or any(map(str.isdigit, word)) or word in _COMPASS


def _words(name: str) -> tuple[str, ...]:
    words = re.findall(r"[^\W_]+", name.casefold())
    return tuple(
        _NUMERALS.get(word, word.lstrip("0") or word) for word in words if word not in _FILLER
    )
