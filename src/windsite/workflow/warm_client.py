"""Stands in for Python in a local run: hands a job's script to `warm_server`, and ends as it does.

Run as a file, with the server's socket and then Python's arguments. It imports next to nothing.
"""

import marshal
import os
import signal
import socket
import sys
from pathlib import Path

JOB_MARK = b"import windsite.workflow.lean_start"


def _is_job(words: tuple[str, ...]) -> bool:
    return len(words) == 1 and Path(words[0]).is_file() and JOB_MARK in Path(words[0]).read_bytes()


def _hand_over(address: str, script: str) -> socket.socket | None:
    server = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    request = marshal.dumps((str(Path(script).absolute()), str(Path.cwd()), dict(os.environ)))
    try:
        server.connect(address)
        socket.send_fds(server, [request], [0, 1, 2])
        return server if server.recv(64) else None  # it answers just before the job starts
    except OSError:
        return None


def main(address: str, *words: str) -> None:
    server = _hand_over(address, words[0]) if _is_job(words) else None
    if server is None:
        os.execv(sys.executable, [sys.executable, *words])
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the job gets it too, and first tidies up
    status = int(server.recv(64) or -signal.SIGKILL)
    if status < 0:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        os.kill(os.getpid(), -status)
    sys.exit(status)


if __name__ == "__main__":
    main(*sys.argv[1:])
