"""Runs the jobs of a local run as forks of one process, which imports each library only once.

Most jobs are shorter than their imports. Snakemake still starts, watches and stops each one,
through `warm_client`. Where that is not possible, a job starts as plain Python.
"""

import atexit
import gc
import importlib
import marshal
import multiprocessing
import os
import re
import runpy
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from contextlib import suppress
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from pathlib import Path

from windsite.common.machine import end_with_parent

SWITCH = "WINDSITE_WARM_START"
"""Set it to 0, and every job starts as plain Python. Set it to what `warm_python` has returned, and
several runs share that server."""
_LONGEST_REQUEST = 2**20
_IMPORTED = re.compile(r"^(?:from|import) (windsite[\w.]*)", re.MULTILINE)
_IMPORTED_LATE = {
    "windsite.workflow.job": ("snakemake.iocontainers", "snakemake.logging", "netCDF4"),
    "windsite.network.solving.solve": ("windsite_solver.structured.omitted_stores",),
}
"""What jobs with these modules go on to import, though their scripts do not say so."""


def warm_python() -> str:
    """Start a server. Returns the program that Snakemake should take for Python."""
    if sys.platform != "linux" or os.environ.get(SWITCH) == "0":  # only Linux forks safely
        return sys.executable
    if ((running := Path(os.environ.get(SWITCH, ""))).parent / "jobs").is_socket():
        return str(running)
    with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as listener:
        folder = Path(tempfile.mkdtemp(prefix="windsite-"))  # which only this user can enter
        address, program = folder / "jobs", folder / "python"
        client = [sys.executable, "-I", "-S", str(Path(__file__).with_name("warm_client.py"))]
        with suppress(OSError):
            program.write_text(f'#!/bin/sh\nexec {shlex.join([*client, str(address)])} "$@"\n')
            program.chmod(0o700)
            listener.bind(str(address))
            listener.listen(socket.SOMAXCONN)
            if os.access(program, os.X_OK) and shlex.quote(str(program)) == str(program):
                _start(listener)
                return str(program)
        shutil.rmtree(folder)
    return sys.executable


def _start(listener: socket.socket) -> None:
    command = [sys.executable, "-P", "-m", __name__, str(listener.fileno())]
    # A fork leaves threads behind, so none should start. Each job sets its own number.
    environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    server = subprocess.Popen(
        command, stdin=subprocess.PIPE, pass_fds=[listener.fileno()], env=environment
    )
    # The server ends when its input closes. Waiting for it puts the jobs' CPU time on our account.
    atexit.register(server.communicate)


def _import_for(script: Path) -> None:
    gc.disable()  # imports leave little garbage, and looking for it takes a tenth of their time
    with suppress(Exception):  # the job will meet it again, and report it
        for name in _IMPORTED.findall(script.read_text("utf-8")):
            importlib.import_module(name)
        for cause, names in _IMPORTED_LATE.items():
            for name in names if cause in sys.modules else ():
                importlib.import_module(name)
        if "numba" in sys.modules:  # it finishes its imports when a first function is loaded
            sys.modules["numba.core.registry"].cpu_target.target_context.refresh()
        if geography := sys.modules.get("windsite.sites.geography"):
            geography.natural_earth()  # a dozen jobs would each read it
    gc.freeze()
    gc.enable()


class _Server:
    def __init__(self, listener: socket.socket) -> None:
        self.listener = listener
        self.jobs: dict[socket.socket, BaseProcess] = {}
        # Ctrl-C is for Snakemake and the jobs.
        self.on_interrupt = signal.signal(signal.SIGINT, signal.SIG_IGN)

    def serve(self) -> None:
        """Until Snakemake has gone. If it was killed, its jobs are killed too."""
        while True:
            sentinels = [job.sentinel for job in self.jobs.values()]
            ready = wait([self.listener, sys.stdin, *self.jobs, *sentinels])  # type: ignore[list-item]
            for client, job in list(self.jobs.items()):
                if job.sentinel in ready or client in ready or sys.stdin in ready:
                    self._end(client, has_ended=job.sentinel in ready)
            if sys.stdin in ready:
                return
            if self.listener in ready:
                with suppress(OSError, EOFError):  # that client has gone
                    self._begin(self.listener.accept()[0])

    def _begin(self, client: socket.socket) -> None:
        request, streams, *_ = socket.recv_fds(client, _LONGEST_REQUEST, 3)
        try:
            script, directory, environment = marshal.loads(request)
            _import_for(Path(script))
            job = multiprocessing.get_context("fork").Process(
                target=self._run, args=(client, script, directory, environment, streams)
            )
            client.send(b"begun")
            job.start()
            self.jobs[client] = job
        finally:
            for stream in streams:
                os.close(stream)

    def _run(
        self,
        client: socket.socket,
        script: str,
        directory: str,
        environment: dict[str, str],
        streams: list[int],
    ) -> None:
        end_with_parent()
        for connection in (self.listener, client, *self.jobs):
            connection.close()
        for number, stream in enumerate(streams):
            os.dup2(stream, number)
        os.chdir(directory)
        os.environ.update(environment)  # and keep what the libraries set as they were imported
        tempfile.tempdir = None  # the job's TMPDIR may be another
        signal.signal(signal.SIGINT, self.on_interrupt)
        sys.argv = [script]
        runpy.run_path(script, run_name="__main__")

    def _end(self, client: socket.socket, has_ended: bool) -> None:
        job = self.jobs.pop(client)
        if not has_ended:
            job.kill()
        job.join()
        with client, suppress(OSError):
            client.send(str(job.exitcode).encode())


if __name__ == "__main__":
    with socket.socket(fileno=int(sys.argv[1])) as server_socket:
        _Server(server_socket).serve()
        shutil.rmtree(Path(server_socket.getsockname()).parent)
    os._exit(0)  # the libraries take a second to unload, and a caller may wait for our output
