"""The doctor's findings with the machine's versions, fit to attach to a public bug report."""

import json
import platform
from collections.abc import Sequence
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

from capturectl.config import Config
from capturectl.install.check import Check
from drivers import DeviceSpec, usb

VERSION = 1

# Of settings in words, only these are shown: any other may be a password or an address.
_HARMLESS_WORDS = ("controls", "half", "keys", "pipeline", "release", "signal", "usb_id")


def bug_report(config: Config | None, checks: Sequence[Check]) -> bytes:
    report = {
        "version": VERSION,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "platform": platform.platform(),
        "python": platform.python_version(),
        "packages": dict(sorted((str(each.name), each.version) for each in distributions())),
        "usbfs_memory_mb": usb.usbfs_memory_mb(),
        "usb": [
            {key: getattr(device, key) for key in ("socket", "id", "product", "superspeed")}
            for device in usb.attached()
        ],
        "devices": [_described(spec) for spec in config.devices()] if config else [],
        "checks": [asdict(_without_home(check)) for check in checks],
    }
    return json.dumps(report, indent=2).encode() + b"\n"


def _described(spec: DeviceSpec) -> dict[str, Any]:
    settings = {
        key: value if key in _HARMLESS_WORDS or _is_figure(key, value) else "(set)"
        for key, value in spec.settings.items()
    }
    return {"kind": spec.kind, "name": spec.name, "driver": spec.driver, "settings": settings}


def _is_figure(key: str, value: object) -> bool:
    return key != "serial" and isinstance(value, int | float)


def _without_home(check: Check) -> Check:
    home = f"{Path.home()}/"
    detail, remedy = (text.replace(home, "~/") for text in (check.detail, check.remedy))
    return Check(check.name, check.state, detail, remedy, check.figures)
