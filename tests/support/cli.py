import subprocess
import sys

COMMAND = [sys.executable, "-m", "capturectl"]


def capturectl(*arguments, expect=0, **options):
    """Run the real command, and check its exit code and that it showed no traceback."""
    result = subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, check=False, **options
    )
    assert "Traceback" not in result.stderr, result.stderr
    assert result.returncode == expect, result.stdout + result.stderr
    return result
