import random

import pytest

from tests.support.parsers import PARSERS


@pytest.mark.parametrize("name", PARSERS)
def test_a_damaged_file_is_read_soundly_or_refused(name):
    parser, rng = PARSERS[name], random.Random(0)
    samples = parser.samples()
    for sample in samples:
        parser.check(sample)
    for _ in range(100 if name == "glb" else 500):
        parser.attempt(parser.mutate(rng.choice(samples), rng))
