"""The process that makes variants. It ends when its input does, and so never outlives a booth."""

import os
import pickle
import sys
from contextlib import suppress

from threadpoolctl import threadpool_limits

from boothkit.errors import BoothError
from fitting.export.variants import make_variant

_NICENESS = 10  # the guest who is being fitted comes first


def main() -> None:
    os.nice(_NICENESS)
    with threadpool_limits(1), suppress(EOFError, BrokenPipeError):
        while True:
            glb, choices = pickle.load(sys.stdin.buffer)
            made: bytes | str
            try:
                made = make_variant(glb, **choices)
            except BoothError as error:
                made = error.cause
            pickle.dump(made, sys.stdout.buffer)
            sys.stdout.buffer.flush()
            del glb, made


if __name__ == "__main__":
    main()
