"""Scan -> PlacedScan -> ScannedHead -> Avatar."""

from collections.abc import Callable

from fitting.avatar import Avatar
from fitting.options import FitOptions
from fitting.portrait import portrait_avatar
from fitting.scan.colours import coloured_head
from fitting.scan.head import fit_head
from fitting.scan.placing import place
from fitting.scan.scan import Scan
from fitting.stopwatch import Stopwatch
from fitting.vision.networks import Networks


def scan_avatar(
    scan: Scan,
    options: FitOptions,
    *,
    units: str | None = None,
    ipd_m: float | None = None,
    progress: Callable[[str], None] | None = None,
) -> Avatar:
    """`progress` hears of each stage as it starts: orientation, face, texture and export."""
    watch = Stopwatch(progress)
    watch.begin("orientation")
    placed = place(scan, Networks(), units, ipd_m)
    watch.begin("face")
    fitted = fit_head(placed)
    watch.begin("texture")
    head, appearance = coloured_head(placed, fitted)
    report = {
        "units": placed.units,
        "metres_per_unit": float(f"{placed.metres_per_unit:.6g}"),
        "coloured": placed.scan.coloured,
        "ears_found": fitted.ears_found,
        "median_error_mm": round(fitted.error_m * 1000, 2),
    }
    facts = {"method": "scan", "face": report, "notes": list(placed.scan.notes)}
    return portrait_avatar(head, appearance, options, facts, watch)
