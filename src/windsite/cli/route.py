"""`windsite route`: the route of a cable between two points."""

import argparse
import json
import re
from pathlib import Path

from windsite.common.files import write_text
from windsite.errors import InputError

MOST_LATITUDE = 84


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # Otherwise argparse takes a western longitude, as in -1.5,55, for an option.
    parser._negative_number_matcher = re.compile(r"-[\d.]")
    for name in ("start", "end"):
        parser.add_argument(name, metavar="LON,LAT", help=f"the {name}, at sea or on land")
    parser.add_argument(
        "--output", type=Path, metavar="FILE", help="write the legs as GeoJSON lines"
    )


def run(args: argparse.Namespace) -> int:
    start, end = _point(args.start), _point(args.end)
    if abs(start[0] - end[0]) > 180:
        raise InputError("Routes across the date line are not supported.")
    from windsite.sites.geography import read_outlines
    from windsite.sites.routing import legs_of, route_between

    route = route_between(read_outlines(None).geometry.to_numpy(), start, end).iloc[0]
    if route[["sea_km", "land_km"]].isna().any():
        raise InputError(
            f"No route joins {args.start} and {args.end}: the waters that they lie in are not "
            "connected, or only by a detour of thousands of km. Is the order LON,LAT?"
        )
    if args.output:
        features = [
            {
                "type": "Feature",
                "properties": {"kind": kind, "cable_km": round(km, 3)},
                "geometry": line.__geo_interface__,
            }
            for kind, line, km in legs_of(route, start)
        ]
        write_text(args.output, json.dumps({"type": "FeatureCollection", "features": features}))
    print(f"sea_km,land_km\n{route['sea_km']:.1f},{route['land_km']:.1f}")
    return 0


def _point(text: str) -> tuple[float, float]:
    try:
        lon, lat = map(float, text.split(","))
    except ValueError:
        raise InputError(
            f"'{text}' is no point. Write LON,LAT in degrees, as in 7.5,54.2."
        ) from None
    if not (abs(lon) <= 180 and abs(lat) <= MOST_LATITUDE):
        raise InputError(
            f"'{text}' is out of range. Give a longitude from -180 to 180, and then a latitude "
            f"from -{MOST_LATITUDE} to {MOST_LATITUDE}."
        )
    return lon, lat
