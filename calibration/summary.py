"""A calibration's report for people: a few lines of text, or a page with plots."""

from html import escape

import numpy as np

from boothkit.arrays import Floats
from calibration.quality import CameraReport, Report, hull
from calibration.solver import Solution

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; max-width: 64rem; margin: 2rem auto;
       padding: 0 1rem }
th { text-align: left; padding-right: 2rem; font-weight: 500; color: #5a6575; vertical-align: top }
td { font-variant-numeric: tabular-nums }
section { display: grid; grid-template-columns: repeat(auto-fit, minmax(14rem, 1fr)); gap: 1.5rem }
figure { margin: 0 } figcaption { color: #5a6575; font-size: .875rem }
svg { display: block; width: 100%; background: #f3f5f8; outline: 1px solid #d3d9e2 }
svg * { vector-effect: non-scaling-stroke }
polygon { fill: #1f6feb26; stroke: #1f6feb } path { stroke: #c2410c; stroke-width: 1.2 }
meter { width: 20rem; max-width: 45vw }
"""


def headline(report: Report) -> str:
    return (
        f"The calibration is {report.verdict}: {report.rms_px:.2f} px, "
        f"or {report.error_mm:.2f} mm on the board."
    )


def facts(solution: Solution) -> list[tuple[str, str]]:
    """Labelled lines, with whatever deserves a second look last."""
    report, depth = solution.report, solution.calibration.depth
    lines = [
        ("Baseline", f"{report.baseline_mm:.2f} mm"),
        ("Board", f"{len(report.poses)} poses, about {report.distance_m:.2f} m away"),
        (
            "At the mark",
            f"+/-{report.doubt.face_mm:.2f} mm in a face's shape, "
            f"+/-{report.doubt.distance_mm:.1f} mm in its distance",
        ),
        ("Scale bias", f"{report.scale_bias_percent:+z.3f}%"),
    ]
    lines += [
        (
            f"Camera {name}",
            f"{camera.lens} lens of {camera.focal_px:.1f} px (+/-{camera.focal_doubt:.2%}), "
            f"{camera.rms_px:.2f} px of error, {camera.coverage:.0%} covered",
        )
        for name, camera in report.cameras.items()
    ]
    if depth and depth.floor:
        height, tilt = depth.floor.sensor_height_m, np.degrees(np.arccos(depth.floor.up[1]))
        lines.append(("Depth sensor", f"{height:.3f} m up, {tilt:.1f} degrees from level"))
    if depth and depth.mark_m:
        lines.append(("Mark", f"{-depth.mark_m[2]:.2f} m from the depth sensor"))
    if report.one_camera:
        lines.append(("One camera only", ", ".join(report.one_camera)))
    lines += [
        ("Dropped", f"pose {name}: {error:.1f} px from the rest")
        for name, error in report.dropped.items()
    ]
    lines += [("Not used", f"{name}: {why}") for name, why in report.unused.items()]
    return lines + [("Note", note) for note in report.notes]


def as_text(solution: Solution) -> str:
    lines = facts(solution)
    width = max(len(label) for label, _ in lines)
    return "\n".join([headline(solution.report), *(f"  {a:{width}}  {b}" for a, b in lines)])


def as_html(solution: Solution) -> str:
    """A page that needs nothing beside it."""
    report = solution.report
    worst = max(0.5, *report.poses.values())
    poses = [
        (escape(name), f'<meter max="{worst:.4f}" value="{error:.4f}"></meter> {error:.3f} px')
        for name, error in report.poses.items()
    ]
    plots = "".join(
        _coverage_plot(name, camera) + _residual_plot(name, camera)
        for name, camera in report.cameras.items()
    )
    return f"""<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>Calibration report</title><style>{_STYLE}</style>
<h1>{escape(headline(report))}</h1><p>Made {escape(solution.calibration.created)}</p>
{_table([(escape(label), escape(text)) for label, text in facts(solution)])}
<h2>Coverage and residuals</h2>
<p>Faces are measured best where the board has been. Residuals should point every way: a swirl or a
drift means that the board bent or moved, or that a lens was touched.</p>
<section>{plots}</section>
<h2>Error by pose</h2>{_table(poses)}
</html>
"""


def _table(rows: list[tuple[str, str]]) -> str:
    return f"<table>{''.join(f'<tr><th>{a}</th><td>{b}</td></tr>' for a, b in rows)}</table>"


def _coverage_plot(name: str, camera: CameraReport) -> str:
    shapes = "".join(f'<polygon points="{_numbers(hull(seen))}"/>' for seen in camera.corners)
    return _figure(camera, shapes, f"{name}: the board covered {camera.coverage:.0%}")


def _residual_plot(name: str, camera: CameraReport) -> str:
    gain = float(f"{0.012 * max(camera.size) / max(camera.rms_px, 1e-3):.1g}")
    seen = np.isfinite(camera.corners[..., 0])
    strokes = zip(camera.corners[seen], camera.residuals[seen], strict=True)
    path = "".join(f"M{_numbers(at)}l{_numbers(error * gain)}" for at, error in strokes)
    return _figure(camera, f'<path d="{path}"/>', f"{name}: residuals, {gain:g} times as long")


def _figure(camera: CameraReport, shapes: str, caption: str) -> str:
    width, height = camera.size
    return (
        f'<figure><svg viewBox="0 0 {width} {height}" role="img" aria-label="{escape(caption)}">'
        f"{shapes}</svg><figcaption>{escape(caption)}</figcaption></figure>"
    )


def _numbers(values: Floats) -> str:
    return " ".join(f"{value:.1f}" for value in values.ravel())
