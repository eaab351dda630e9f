"""Draw an avatar bending, blinking and speaking, to judge its rig by eye.

python -m tools.avatar_sheet AVATAR.glb SHEET.png
"""

from pathlib import Path

import click
import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels
from boothkit.errors import BoothError
from boothkit.files import write_atomically
from boothkit.limits import read_at_most
from boothkit.photos import encode_png
from fitting.export.reader import read_glb
from fitting.export.vrm import EMOTIONS
from fitting.figure.face.visemes import VISEMES, both
from fitting.figure.model import Model, Pose
from fitting.figure.poses import ARMS_DOWN
from fitting.render.scene import render
from fitting.render.view import orbit
from tools.poses import FISTS, SQUAT, TURNED_HEAD

_POSE_SIZE, _FACE_SIZE, _FACES_IN_A_ROW = (320, 480), (200, 240), 8
_FACES: dict[str, dict[str, float]] = (
    {name.removeprefix("viseme_"): {name: 1.0} for name in VISEMES}
    | EMOTIONS
    | {
        "blink": both(eyeBlink=1),
        "half blink": both(eyeBlink=0.5),
        "look left": {"eyeLookOutLeft": 1, "eyeLookInRight": 1},
        "jawOpen": {"jawOpen": 1},
    }
)


def draw_sheet(model: Model) -> Pixels:
    height, eyes = model.height_m, model.between_eyes
    middle = np.array([0, height / 2, 0])

    def posed(label: str, pose: Pose, target: Floats, span_m: float, yaw_deg: float) -> Pixels:
        camera = orbit(target, span_m, _POSE_SIZE, yaw_deg=yaw_deg)
        return _labelled(render(model.meshes(pose=pose), camera), label)

    poses = [
        posed("arms down", ARMS_DOWN, middle, 1.08 * height, -20),
        posed("from behind", ARMS_DOWN, middle, 1.08 * height, 160),
        posed("squat", SQUAT, middle + np.array([0, 0.17, 0.15]), 0.9 * height, 55),
        posed("fist", FISTS, model.bones.joint("LeftHandThumb2"), 0.3, 25),
        posed("turned head", {**ARMS_DOWN, **TURNED_HEAD}, eyes - [0, 0.1, 0.08], 0.55, 0),
    ]
    close_up = orbit(eyes - [0, 0.04, 0], 0.19, _FACE_SIZE, yaw_deg=10, distance_m=0.8)
    faces = [_labelled(render(model.meshes(w), close_up), name) for name, w in _FACES.items()]
    rows = [faces[at : at + _FACES_IN_A_ROW] for at in range(0, len(faces), _FACES_IN_A_ROW)]
    return np.vstack([np.hstack(row) for row in [poses, *rows]])


def _labelled(picture: Pixels, label: str) -> Pixels:
    picture[:18] = 40
    return cv2.putText(picture, label, (4, 13), cv2.FONT_HERSHEY_SIMPLEX, 0.45, (255, 255, 255))


@click.command(help=__doc__)
@click.argument("avatar", type=click.Path(path_type=Path))
@click.argument("sheet", type=click.Path(path_type=Path))
def main(avatar: Path, sheet: Path) -> None:
    try:
        write_atomically(sheet, encode_png(draw_sheet(read_glb(read_at_most(avatar), str(avatar)))))
    except BoothError as error:
        raise click.ClickException(str(error)) from None


if __name__ == "__main__":
    main()
