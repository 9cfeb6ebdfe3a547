"""Loopback stand-ins for a file host and for the Climate Data Store. All data is synthetic."""

import hashlib
import io
import json
import tempfile
import threading
import zipfile
from contextlib import contextmanager
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr


@dataclass
class Reply:
    body: bytes = b""
    status: int = 200
    cut: bool = False  # promise the whole body, send half and hang up
    headers: dict = field(default_factory=dict)


ERROR_PAGE = Reply(b"<!DOCTYPE html><html><body>Too many requests</body></html>")


def json_reply(content, status=200):
    return Reply(json.dumps(content).encode(), status)


class _Handler(BaseHTTPRequestHandler):
    def _answer(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        mock = self.server.mock
        path = self.path if isinstance(mock, Website) else self.path.partition("?")[0]
        reply = mock.answer(self.command, path, self.headers, body)
        self.send_response(reply.status)
        self.send_header("Content-Length", str(len(reply.body)))
        for name, value in reply.headers.items():
            self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(reply.body[: len(reply.body) // 2] if reply.cut else reply.body)

    do_GET = do_HEAD = do_POST = _answer

    def log_message(self, *args):
        pass


@contextmanager
def serving(mock):
    """Serve `mock` on a free loopback port, whose address becomes `mock.url`."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.mock, mock.url = mock, f"http://127.0.0.1:{server.server_port}"
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield mock
        finally:
            server.shutdown()
            thread.join()


class FileHost:
    """`replies[path]` lists the answers to give in turn. The last one repeats."""

    def __init__(self, replies=None):
        self.replies, self.paths = replies or {}, []

    def answer(self, method, path, headers, body):
        self.paths.append(path)
        queue = self.replies.get(path, [Reply(b"not found", 404)])
        return queue.pop(0) if len(queue) > 1 else queue[0]


class Website:
    """A folder's files, with byte ranges. `files` maps further addresses to files.

    `faults[path]` lists what comes before the sound reply: replies, or "cut". Paths that start with
    one of `refused` get 403.
    """

    def __init__(self, folder):
        self.folder, self.files, self.faults, self.token = Path(folder), {}, {}, None
        self.requests, self.sent_bytes, self.authorizations = [], 0, set()
        self.refused = []

    def answer(self, method, path, headers, body):
        self.requests.append(path)
        if path.startswith(tuple(self.refused)):
            return Reply(b"forbidden", 403)
        self.authorizations.add(headers.get("Authorization"))
        if self.token and headers.get("Authorization") != f"Bearer {self.token}":
            return Reply(f"bad token {headers.get('Authorization')}".encode(), 401)
        fault = self.faults[path].pop(0) if self.faults.get(path) else None
        if isinstance(fault, Reply):
            return fault
        file = self.files.get(path, self.folder / path.partition("?")[0].lstrip("/"))
        if not file.is_file():
            return Reply(b"not found", 404)
        reply = self._part(file, headers)
        reply.cut = fault == "cut"
        self.sent_bytes += len(reply.body) // (1 + reply.cut)
        return reply

    def _part(self, file, headers):
        content, tag = file.read_bytes(), f'"{file.stat().st_mtime_ns}"'
        marks = {"ETag": tag, "Accept-Ranges": "bytes"}
        if "Range" not in headers or headers.get("If-Range", tag) != tag:
            return Reply(content, headers=marks)
        first, last = headers["Range"].removeprefix("bytes=").split("-")
        start = int(first) if first else len(content) - int(last)
        stop = min(int(last) + 1, len(content)) if first and last else len(content)
        if start >= len(content):
            return Reply(b"", 416)
        marks["Content-Range"] = f"bytes {start}-{stop - 1}/{len(content)}"
        return Reply(content[start:stop], 206, headers=marks)


def publish_checksum(folder, path, content):
    """Write the record in which the service in `path` states a file's checksum, if it has one."""
    parent, _, name = path.strip("/").rpartition("/")
    md5, sha256 = f"md5:{hashlib.md5(content).hexdigest()}", hashlib.sha256(content).hexdigest()
    if parent.startswith("zenodo.org"):
        place = f"zenodo.org/api/records/{parent.split('/')[2]}"
        record = {"files": [{"key": name, "checksum": md5, "size": len(content)}]}
    elif parent.startswith("data.pypsa.org"):
        dataset, _, version = parent.rpartition("/")
        place, record = (
            f"{dataset}/manifest.yaml",
            {"files": {f"{version}/{name}": {"checksum": md5}}},
        )
    elif parent.startswith("data.open-power-system-data.org"):
        place, record = (
            f"{parent}/datapackage.json",
            {"resources": [{"path": name, "hash": sha256}]},
        )
    else:
        return
    (folder / place).parent.mkdir(parents=True, exist_ok=True)
    (folder / place).write_text(json.dumps(record))  # JSON is YAML too


NCAR_NAMES = {
    "u100": ("228_246_100u", "VAR_100U"),
    "v100": ("228_247_100v", "VAR_100V"),
    "t2m": ("128_167_2t", "VAR_2T"),
    "ssrd": ("128_169_ssrd", "SSRD"),
}


def write_ncar_month(folder, weather):
    """Files of the globe as in NCAR's archive. Only chunks that `weather` touches are written.

    Radiation must lie in the first half of the month, from 07:00 on its first day.
    """
    times = weather.indexes["valid_time"]
    month = times[0].to_period("M")
    start = (month.start_time - pd.Timestamp("1900")) // pd.Timedelta(hours=1)
    steps = ((times - month.start_time) // pd.Timedelta(hours=1)).to_numpy()
    rows = np.rint(4 * (90 - weather["latitude"].to_numpy())).astype(int)
    columns = np.rint(4 * weather["longitude"].to_numpy()).astype(int) % 1440
    stamp = month.strftime("%Y%m")
    for name, array in weather.items():
        code, variable = NCAR_NAMES[name]
        group, dates = "e5.oper.an.sfc", f"{stamp}0100_{stamp}{month.days_in_month}23"
        axes, chunks = {"time": start + np.arange(24 * month.days_in_month)}, (27, 139, 277)
        if name == "ssrd":
            group, dates = "e5.oper.fc.sfc.accumu", f"{stamp}0106_{stamp}1606"
            axes = {"forecast_initial_time": start + 6 + 12 * np.arange(30)}
            axes, chunks = axes | {"forecast_hour": np.arange(1, 13)}, (1, 12, 721, 1440)
        axes |= {"latitude": 90 - np.arange(721) / 4, "longitude": np.arange(1440) / 4}
        path = folder / group / stamp / f"{group}.{code}.ll025sc.{dates}.nc"
        path.parent.mkdir(parents=True, exist_ok=True)
        with netCDF4.Dataset(path, "w") as file:
            for axis, values in axes.items():
                file.createDimension(axis, values.size)
                file.createVariable(axis, values.dtype, [axis])[:] = values
            packing = {"zlib": True, "complevel": 1, "chunksizes": chunks, "fill_value": 9.999e20}
            stored = file.createVariable(variable, "f4", list(axes), **packing)
            values = array.transpose("valid_time", "latitude", "longitude").to_numpy()
            for side in filter(np.any, (columns >= 720, columns < 720)):
                area = slice(rows[0], rows[-1] + 1), slice(columns[side][0], columns[side][-1] + 1)
                if name != "ssrd":
                    stored[steps[0] : steps[-1] + 1, *area] = values[..., side]
                for step, hour in zip(steps - 7, values, strict=True) if name == "ssrd" else ():
                    stored[*divmod(step, 12), *area] = hour[:, side]


class ClimateDataStore:
    """The calls that cdsapi makes. `faults[step]` lists replies that come before the sound one.

    The steps are submit, poll and download.
    """

    key = "0a1b2c3d-mock-key-4e5f"

    def __init__(self, make_file=None):
        self.make_file = make_file or era5_file
        self.requests, self.files = [], []
        self.faults = {"submit": [], "poll": [], "download": []}
        self.statuses = []  # what polls report before "successful"
        self.licence_accepted = True
        self.full_for = 0  # so many more jobs are accepted and then rejected
        self.rejected, self.expired, self.unfinished, self.most_at_once = set(), set(), set(), 0

    @property
    def environment(self):
        store = {"CDSAPI_URL": f"{self.url}/api", "CDSAPI_KEY": self.key}
        return store | {"NO_PROXY": "127.0.0.1", "WINDSITE_RETRY_WAITS": "0,0,0"}

    def answer(self, method, path, headers, body):
        *_, parent, last = path.split("/")
        if last == "messages":
            return json_reply({"messages": []})
        if parent == "files":
            sound = Reply(self.files[int(last)])
            return sound if method == "HEAD" else self._fault("download") or sound
        if (token := headers.get("PRIVATE-TOKEN")) != self.key:
            return json_reply({"title": "Authentication failed", "detail": f"token {token}"}, 401)
        if parent == "processes":
            return json_reply({"id": last})
        if last == "execution":
            return self._fault("submit") or self._submit(json.loads(body)["inputs"])
        if parent == "jobs":
            return self._fault("poll") or self._status(int(last))
        if int(parent) in self.rejected:
            detail = "Number queued requests for this dataset is temporarily limited."
            return json_reply({"title": "The job has been rejected", "traceback": detail}, 400)
        if self.statuses == ["failed"]:
            return json_reply({"title": "The job has failed", "traceback": "no data"}, 400)
        asset = {"href": f"{self.url}/files/{parent}", "file:size": len(self.files[int(parent)])}
        return json_reply({"asset": {"value": asset}})

    def _fault(self, step):
        return self.faults[step].pop(0) if self.faults[step] else None

    def _submit(self, request):
        if not self.licence_accepted:
            return json_reply({"title": "required licences not accepted"}, 403)
        self.requests.append(request)
        self.files.append(self.make_file(request))
        number = len(self.files) - 1
        (self.rejected if self.full_for > 0 else self.unfinished).add(number)
        self.full_for -= 1
        self.most_at_once = max(self.most_at_once, len(self.unfinished))
        return json_reply({"links": [{"rel": "monitor", "href": self._job(number)}]}, 201)

    def _job(self, number):
        return f"{self.url}/api/retrieve/v1/jobs/{number}"

    def _status(self, number):
        if number in self.expired:
            return json_reply({"title": "job not found"}, 404)
        if number in self.rejected:
            return json_reply({"status": "rejected"})
        if self.statuses == ["failed"]:
            return json_reply({"status": "failed"})
        status = self.statuses.pop(0) if self.statuses else "successful"
        if status == "successful":
            self.unfinished.discard(number)
        links = [{"rel": "self", "href": self._job(number)}]
        return json_reply(
            {"status": status, "message": f"INFO: request by {self.key}", "links": links}
        )


def era5_file(request):
    """Random weather as the CDS packs it: NetCDF, or a zip of two if runoff is asked for."""
    north, west, south, east = request["area"]
    start = f"{request['year'][0]}-{request['month'][0]}-01"
    coords = {
        "valid_time": pd.date_range(start, periods=24 * len(request["day"]), freq="h"),
        "latitude": np.arange(north, south - 0.1, -0.25),
        "longitude": np.arange(west, east + 0.1, 0.25),
    }
    random = np.random.default_rng(int(start.replace("-", "")))
    shape = [len(axis) for axis in coords.values()]

    def netcdf(ranges):
        variables = {
            name: (list(coords), random.uniform(low, high, shape).astype("float32"))
            for name, (low, high) in ranges.items()
        }
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "part.nc"
            xr.Dataset(variables, coords, {"synthetic": "weather"}).to_netcdf(path)
            return path.read_bytes()

    instant = netcdf({"u100": (0, 14), "v100": (-6, 6), "fsr": (1e-4, 3e-4)})
    if "runoff" not in request["variable"]:
        return instant
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("data_stream-oper_stepType-instant.nc", instant)
        archive.writestr("data_stream-oper_stepType-accum.nc", netcdf({"ro": (0, 1e-4)}))
    return packed.getvalue()
