"""What the released store is known to hold."""

import json
from pathlib import Path

from tests.support.cli import capturectl

RELEASE = Path(__file__).with_name("v0.1.0")
TAKES = json.loads((RELEASE / "list.json").read_text("utf-8"))["takes"]
REJECTED, HELD, PUBLISHED = TAKES
FORGOTTEN_ID = "20261221-031413-b6dc7088"


def printed(*arguments, **options):
    return json.loads(capturectl(*arguments, "--json", **options).stdout)


def old_avatar(folder):
    return folder / "exported" / PUBLISHED["id"] / "avatar.glb"


def as_released(today, released):
    """Today's JSON without the keys that were added since."""
    if isinstance(today, dict) and isinstance(released, dict):
        return {key: as_released(today[key], released[key]) for key in released if key in today}
    if isinstance(today, list) and isinstance(released, list) and len(today) == len(released):
        return list(map(as_released, today, released))
    return today


def missing(value, keys):
    """Those of the keys that the JSON lacks. `a.b` is within `a`, or within its first item."""

    def has(value, key):
        name, _, rest = key.partition(".")
        value = value[0] if isinstance(value, list) else value
        return name in value and (not rest or has(value[name], rest))

    return [key for key in keys.split() if not has(value, key)]


# The released JSON keys of commands that need devices or scans. Their own tests check them.
KEYS = {
    "init": "config problems devices.kind devices.name devices.driver devices.label "
    "devices.settings",
    "drivers": "kind name package summary problem settings.name settings.required "
    "settings.default settings.description",
    "fit-scan": "version id height_m eye_height_m ipd_mm method notes face.units "
    "face.metres_per_unit face.coloured face.ears_found face.median_error_mm",
    "secondlife": "sex vertices mean_mm within_3_mm within_5_mm method files notes sliders.id "
    "sliders.tab sliders.name sliders.slider",
}
