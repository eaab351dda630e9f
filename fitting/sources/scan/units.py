"""The units that scans come in."""

from boothkit.errors import InputError

METRES_PER_UNIT = {
    "m": 1,
    "dm": 0.1,
    "cm": 0.01,
    "mm": 1e-3,
    "um": 1e-6,
    "in": 0.0254,
    "ft": 0.3048,
}

# A face's size against the rig's: what a guess must give, and what a stated unit may.
_LIKELY = (0.8, 1.25)
_POSSIBLE = (0.6, 1.6)
_USUAL = ("m", "cm", "mm")


def doubt_about(units: str, stated: str | None) -> list[str]:
    """A note on `units` that nobody asked for. Half of all arbitrary scales resemble some unit."""
    if stated and units != stated:
        return [f"The file says that it is in {stated}, but only {units} make it life size."]
    if not stated and units not in _USUAL:
        return [
            f"The scan was taken to be in {units}, which is rare: its scale may be arbitrary. "
            "Pass --ipd or --units to be sure."
        ]
    return []


def work_out_units(per_metre: float, stated: str | None, asked: str | None) -> str | None:
    """Of a scan that would have `per_metre` of them to the metre if its face were the rig's size.

    The file may have `stated` some, and the user `asked` for some. Standard units differ by 2.5
    times or more, so at most one gives a face a human size.
    """
    sizes = {name: metres * per_metre for name, metres in METRES_PER_UNIT.items()}
    named = asked or stated
    if named and _POSSIBLE[0] < sizes[named] < _POSSIBLE[1]:
        return named
    if asked:
        raise InputError(
            f"In {asked}, the scan's face would be {sizes[asked]:.3g} times life size.",
            "Leave out --units, or pass --ipd.",
        )
    return next((name for name, size in sizes.items() if _LIKELY[0] < size < _LIKELY[1]), None)
