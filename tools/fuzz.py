"""Coverage-guided fuzzing of one of our parsers, by atheris. Other options are libFuzzer's.

python -m tools.fuzz bvh -max_total_time=60
"""

import logging
import random
import sys
import tempfile
from importlib import import_module
from pathlib import Path

_INSTRUMENTED = ["animation", "boothkit", "calibration", "capturectl", "fitting"]


def main(name: str, *options: str) -> None:
    atheris = import_module("atheris")
    with atheris.instrument_imports(include=_INSTRUMENTED):
        parser = import_module("tests.support.parsers").PARSERS[name]
    samples = parser.samples()

    def mutate(data: bytes, most: int, seed: int) -> bytes:
        rng = random.Random(seed)
        if rng.random() < 0.5:
            return parser.mutate(rng.choice(samples), rng)[:most]
        return atheris.Mutate(data, most)

    logging.disable()
    corpus = Path(tempfile.mkdtemp(prefix=f"fuzz-{name}-"))
    for number, sample in enumerate(samples):
        (corpus / str(number)).write_bytes(sample)
    limits = [f"-max_len={2 * max(map(len, samples)) + 6000}", "-timeout=10", "-rss_limit_mb=2048"]
    arguments = [sys.argv[0], str(corpus), f"-artifact_prefix={corpus}/", *limits, *options]
    atheris.Setup(arguments, parser.attempt, custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
