from dataclasses import replace

import pytest
from click.testing import CliRunner

from boothkit.errors import BoothError
from capturectl.cli import capturectl
from capturectl.store import Store
from capturectl.store.clock import Instant


@pytest.fixture
def home(tmp_path):
    return tmp_path / "booth"


@pytest.fixture
def store(home):
    with Store(home) as store:
        yield store


@pytest.fixture
def run(home):
    """A subcommand on the store, in this process. Returns all that it said."""

    def run(*words, expect=0):
        result = CliRunner().invoke(capturectl, [*map(str, words), "--data-dir", str(home)])
        if isinstance(error := result.exception, BoothError):
            assert error.exit_code == expect, error
            return f"{result.output}{error}"
        assert result.exit_code == expect, (result.output, error)
        assert isinstance(error, SystemExit | None), error
        return result.stdout if "--json" in words else result.output

    return run


class Machine:
    """Time passes, the clock is set and the machine restarts, each only when told to."""

    def __init__(self):
        self.now = Instant(1.8e9, "first boot", 100)

    def wait(self, hours):
        self.set_clock(hours)
        self.now = replace(self.now, uptime_s=self.now.uptime_s + hours * 3600)

    def set_clock(self, hours):
        self.now = replace(self.now, wall=self.now.wall + hours * 3600)

    def restart(self, hours):
        """With the clock that much further on."""
        self.now = Instant(self.now.wall + hours * 3600, f"{self.now.boot}, again", 0)


@pytest.fixture
def machine(monkeypatch):
    machine = Machine()
    monkeypatch.setattr(Instant, "now", lambda: machine.now)
    return machine
