"""`capturectl adapt`"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from boothkit.errors import InputError
from capturectl.cli._avatar import avatar_options, deliver, out_option
from capturectl.cli._output import exit_with_retake, json_option, progress
from capturectl.cli._scan import ipd_option, print_notes
from capturectl.cli._variant import rig_option
from fitting.options import FitOptions

if TYPE_CHECKING:
    from boothkit.arrays import Pixels
    from calibration.camera import Camera

_FILE = click.Path(path_type=Path)


@click.command()
@click.argument("front", type=_FILE)
@click.argument("profile", type=_FILE)
@out_option
@click.option("--calibration", type=_FILE, help="Of two cameras at right angles.")
@click.option(
    "--cameras",
    nargs=2,
    metavar="FRONT PROFILE",
    help="Their names in the calibration, if not those of the photographs.",
)
@ipd_option
@click.option(
    "--distance",
    "distance_m",
    type=click.FloatRange(0.25, 20),
    metavar="METRES",
    help="From the camera to the face, if not as EXIF says or else 1.5.",
)
@click.option("--points", type=_FILE, help="Corrected points, as in the points.json of a fit.")
@click.option(
    "--method",
    type=click.Choice(["full", "paper", "front", "rigid"]),
    default="full",
    show_default=True,
    help="The others are for comparison.",
)
@click.option("--force", is_flag=True, help="Make the avatar even if the photographs disagree.")
@avatar_options
@rig_option
@json_option
def command(
    front: Path,
    profile: Path,
    out: Path,
    calibration: Path | None,
    cameras: tuple[str, str] | None,
    ipd_m: float | None,
    distance_m: float | None,
    points: Path | None,
    method: str,
    force: bool,
    rig: str,
    as_json: bool,
    **choices: Any,
) -> None:
    """Make an avatar from a front photograph and one of either profile."""
    from boothkit.files import write_atomically
    from boothkit.photos import Photo, encode_png
    from fitting.sources.twoview.avatar import Known, ViewsDisagreeError, adapt
    from fitting.sources.twoview.points import Points, read_points

    if calibration and (ipd_m or distance_m):
        raise click.UsageError("A calibration gives the scale: leave out --ipd and --distance.")
    if cameras and not calibration:
        raise click.UsageError("--cameras needs --calibration.")
    options, first, second = FitOptions(**choices), Photo.read(front), Photo.read(profile)
    pair = None
    if calibration:
        pair = _cameras(calibration, cameras or (front.stem, profile.stem))
        first = first.conform(pair[0].size, pair[0].orientation)
        second = second.conform(pair[1].size, pair[1].orientation)
    given = read_points(points, first.size, second.size) if points else Points()

    def write_points(used: Points, overlay: "Pixels") -> None:
        out.mkdir(parents=True, exist_ok=True)
        write_atomically(out / "points.png", encode_png(overlay))
        if points is None or points.resolve() != (out / "points.json").resolve():
            write_atomically(out / "points.json", used.encode())

    known = Known(pair, ipd_m, distance_m, given)
    try:
        with progress() as report:
            result = adapt(
                first,
                second,
                known,
                options,
                method,
                lambda s: report(f"Fitting: {s}"),
                force=force,
            )
    except ViewsDisagreeError as refusal:
        write_points(refusal.points, refusal.overlay)
        exit_with_retake([{"code": "views_disagree", "advice": str(refusal)}], as_json)
    write_points(result.points, result.overlay)
    print_notes(result.avatar.metadata["notes"])
    deliver(result.avatar, out, as_json, rig)
    if not as_json:
        click.echo(f"Points:  {out / 'points.png'}")


def _cameras(path: Path, names: tuple[str, str]) -> tuple["Camera", "Camera"]:
    from calibration.file import load_calibration

    known = {camera.name: camera for camera in load_calibration(path).cameras}
    if not known.keys() >= set(names):
        raise InputError(
            f"{path} has cameras {', '.join(known)}, not {' and '.join(names)}.",
            "Say which took each photograph with --cameras FRONT PROFILE.",
        )
    return known[names[0]], known[names[1]]
