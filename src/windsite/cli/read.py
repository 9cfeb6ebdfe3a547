"""`windsite read`: print what is understood from an input file."""

import argparse
import os
import sys
from collections.abc import Iterable
from importlib import import_module
from typing import TYPE_CHECKING, Any

from windsite.common.files import NO_SECRETS, holds_secret, is_address
from windsite.common.notes import collect_notes
from windsite.errors import InputError, raise_problems

if TYPE_CHECKING:
    import pandas as pd

    from windsite.io.tables.options import InputFile

_TABLE_READERS = {
    "sites": ("places", "read_sites"),
    "farms": ("plants", "read_farms"),
    "links": ("system_tables", "read_links"),
    "hydro": ("plants", "read_hydro_plants"),
    "capacities": ("system_tables", "read_capacities"),
    "costs": ("costs", "read_costs"),
    "substations": ("substations", "read_substations"),
    "curve": ("power_curves", "read_power_curve"),
}
# Listed here, not taken from ReadOptions, so that `windsite --help` need not load pydantic.
OPTIONS = {
    "encoding": "text encoding of a file that is not Unicode, such as cp1250",
    "delimiter": "character between cells, or tab, comma, semicolon or space",
    "decimal": "decimal mark: . or ,",
    "date_order": "dmy, mdy or ymd, for dates such as 01/02/2019",
    "timezone": "zone of times without an offset, such as Europe/Berlin",
    "unit": "kW, MW or GW; fraction or percent; m/s, km/h or knots",
    "country": "country or site that the file describes, where it names none",
    "column": "column that holds the series, where several could",
    "height_m": "height of the wind speed to take from a table",
    "statuses": "what a list's own statuses mean, as in idea=planned,on=production",
    "sheet": "sheet of a workbook",
    "member": "file inside a zip",
    "layer": "layer of a GeoPackage",
    "crs": "coordinate system, such as EPSG:3035",
    "max_gap_hours": "longest gap that a straight line fills (default: 6)",
    "max_copy_days": "longest gap that is copied from another week (default: 21 for load, else 0)",
    "spikes": "repair (the default) or keep spikes and drops in load",
    "from_year": "use this year's series for each of --years",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    kinds = ["load", "series", "wind", *_TABLE_READERS]
    parser.add_argument("kind", choices=kinds, metavar="KIND", help=", ".join(kinds))
    parser.add_argument(
        "file", metavar="FILE", help="the file to read; for wind also a Zarr store or its address"
    )
    options = parser.add_argument_group("settings for what a file leaves open")
    for name, text in OPTIONS.items():
        options.add_argument(f"--{name.replace('_', '-')}", help=text)
    series = parser.add_argument_group("for load, series and wind")
    series.add_argument(
        "--bounds", type=float, nargs=4, metavar=("W", "S", "E", "N"), help="only wind in this box"
    )
    series.add_argument("--years", type=int, nargs="+", metavar="YEAR", help="only these years")
    series.add_argument("--only", nargs="+", metavar="NAME", help="only these countries or sites")
    series.add_argument(
        "--quantity",
        choices=["capacity_factor", "wind_speed", "runoff"],
        help="what a series holds, so that its unit and range are checked",
    )


def run(args: argparse.Namespace) -> int:
    """Print the table. A series with faults is printed too, and then the faults are raised."""
    file = _input_file(args)
    problems: list[str] = []
    with collect_notes() as notes:
        try:
            if args.kind == "wind":
                _print(_wind(file.path, args))
            elif args.kind in _TABLE_READERS:
                module, reader = _TABLE_READERS[args.kind]
                frame = getattr(import_module(f"windsite.readers.{module}"), reader)(file)
                _print([frame.reset_index(drop=frame.index.name is None)])
                if args.kind == "costs":  # the model decides which rows it can use
                    import_module("windsite.costs").Costs.build(frame)
            else:
                frame, problems = _series(file, args)
                _print([frame.reset_index()])
        finally:
            for line in notes:
                print(f"note: {line}", file=sys.stderr)
    raise_problems(problems)
    return 0


def _input_file(args: argparse.Namespace) -> "InputFile":
    from pydantic import ValidationError

    from windsite.io.tables.options import InputFile

    if args.from_year and not args.years:
        raise InputError("--from-year needs the years to map it onto: add --years YEAR.")
    try:
        return InputFile(path=args.file, **{name: getattr(args, name) for name in OPTIONS})
    except ValidationError as error:
        flags = {name: f"--{name.replace('_', '-')}" for name in OPTIONS}
        lines = [
            f"{flags.get(str(fault['loc'][0]), 'FILE')}: {fault['msg']}" for fault in error.errors()
        ]
        raise InputError("\n".join(lines).replace("Value error, ", "")) from None


def _wind(path: str, args: argparse.Namespace) -> Iterable["pd.DataFrame"]:
    from windsite.io.weather.export import wind_table

    if not is_address(path):
        return wind_table(path, args.bounds, args.years)
    if holds_secret(path):
        raise InputError(f"FILE: {NO_SECRETS}.")
    from windsite.io.download.stores import open_anywhere

    return wind_table(path, args.bounds, args.years, open_anywhere)


def _series(file: "InputFile", args: argparse.Namespace) -> tuple["pd.DataFrame", list[str]]:
    from windsite.readers.gap_filling import inspect_series

    quantity: Any = "load" if args.kind == "load" else args.quantity
    return inspect_series(file, quantity, args.only, args.years)


def _print(frames: Iterable["pd.DataFrame"]) -> None:
    import numpy as np

    from windsite.common.spreadsheet import to_csv

    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        for number, frame in enumerate(frames):
            if "time" in frame and frame["time"].dtype.kind == "M":
                times = frame["time"].to_numpy("datetime64[s]")
                frame = frame.assign(time=np.datetime_as_string(times, timezone="UTC"))
            digits = "%.7g" if (frame.dtypes == "float32").any() else "%.12g"
            sys.stdout.write(to_csv(frame, header=number == 0, float_format=digits))
        sys.stdout.flush()
    except BrokenPipeError:  # as in `windsite read ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
