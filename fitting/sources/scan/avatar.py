"""Scan -> PlacedScan -> ScannedHead -> Avatar."""

from collections.abc import Callable

from fitting.export.avatar import Avatar, new_id
from fitting.options import FitOptions
from fitting.sources.likeness import Likeness
from fitting.sources.scan.doubts import measure
from fitting.sources.scan.evidence import scan_evidence
from fitting.sources.scan.head import fit_head
from fitting.sources.scan.placing import PlacedScan, place
from fitting.sources.scan.scan import Scan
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
    """`progress` hears of each stage as it starts: orientation, face, texture and so on."""
    watch = Stopwatch(progress)
    watch.begin("orientation")
    placed = place(scan, Networks(), units, ipd_m)
    watch.begin("face")
    fitted = fit_head(placed)
    report = {
        "units": placed.units,
        "metres_per_unit": float(f"{placed.metres_per_unit:.6g}"),
        "size_from": _size_from(placed, units, ipd_m),
        "measures_mm": measure(fitted.head.points),
        "coloured": placed.scan.coloured,
        "ears_found": fitted.ears_found,
        "median_error_mm": round(fitted.error_m * 1000, 2),
    }
    facts = {"method": "scan", "face": report, "notes": [*placed.scan.notes, *fitted.doubts]}
    return Likeness(fitted.head, scan_evidence(placed, fitted), facts).avatar(
        new_id(), options, watch
    )


def _size_from(placed: PlacedScan, units: str | None, ipd_m: float | None) -> str:
    if ipd_m or units:
        return "option"
    if placed.units is None:
        return "average"
    return "file" if placed.units == placed.scan.units else "face"
