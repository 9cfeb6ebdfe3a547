"""Fuzz the table readers: any exception but an InputError is a bug. CI does not run this.

    pip install atheris
    python tests/io/tables/fuzz.py -max_total_time=120

The first byte of an input chooses the reader. libFuzzer saves a failing input as crash-*, and
that file as the argument repeats the failure.
"""

import sys
import tempfile
from pathlib import Path

import atheris

sys.path.insert(0, str(Path(__file__).parents[2]))
import pandas  # noqa: F401  # loaded first, so that only our own code is instrumented

with atheris.instrument_imports(include=["windsite"]):
    from support.inputs import saved
    from support.parsing import SAMPLES, refusal_of

KINDS = sorted(SAMPLES)


def main(folder):
    def read(data):
        if data:
            refusal_of(saved(folder, data[1:]), KINDS[data[0] % len(KINDS)])

    (corpus := folder / "corpus").mkdir()
    for number, kind in enumerate(KINDS):
        (corpus / str(number)).write_bytes(bytes([number]) + SAMPLES[kind].encode())
    inputs = [argument for argument in sys.argv[1:] if not argument.startswith("-")]
    atheris.Setup(
        [*sys.argv, "-max_len=600", "-timeout=20", *([] if inputs else [str(corpus)])], read
    )
    atheris.Fuzz()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
