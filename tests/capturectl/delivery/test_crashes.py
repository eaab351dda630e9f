"""kill -9 at every step of a seeded run of work, with the store checked after each."""

import subprocess
import sys

import pytest


@pytest.mark.parametrize("seed", [2, 3])
def test_the_store_recovers_from_a_kill_at_any_point(tmp_path, pytestconfig, seed):
    # In a process of its own, because forking is safe only where there are no threads.
    result = subprocess.run(
        [sys.executable, "-m", "tests.support.store_crashes", str(tmp_path), str(seed)],
        cwd=pytestconfig.rootpath,
        capture_output=True,
        text=True,
        check=False,
    )
    assert result.returncode == 0, result.stderr
    assert int(result.stdout) > 100  # kills
