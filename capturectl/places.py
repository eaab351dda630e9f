"""Where things are when nobody says."""

import os
from pathlib import Path

SYSTEM_CONFIG = Path("/etc/capturectl/booth.toml")


def default_config() -> Path | None:
    """$CAPTURECTL_CONFIG, else booth.toml here or in /etc/capturectl if there is one."""
    if named := os.environ.get("CAPTURECTL_CONFIG"):
        return Path(named)
    # Unlike Path.exists, this does not raise for a folder that only the service may enter.
    usual = (Path("booth.toml"), SYSTEM_CONFIG)
    return next((path for path in usual if os.access(path, os.F_OK)), None)


def default_data_dir() -> Path:
    """The state directory that systemd gave the service, else one in the user's home."""
    if state := os.environ.get("STATE_DIRECTORY"):
        return Path(state.split(":")[0])
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / "capturectl"
