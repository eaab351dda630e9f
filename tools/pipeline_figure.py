"""The manual's pictures of the simulated guest: each stage of the fit, and the finished avatar.

python -m tools.pipeline_figure [--out docs/images]
"""

import tempfile
from dataclasses import replace
from pathlib import Path

import click
import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels
from boothkit.photos import Photo, encode_jpeg
from capturectl.demo.steps import SCENE
from drivers.simulated.booth import true_calibration
from drivers.simulated.studio import write_snapshot
from fitting.checks.overlay import draw_landmarks
from fitting.figure.poses import ARMS_DOWN
from fitting.render.mesh import CLAY, Mesh
from fitting.render.scene import BACKDROP, render
from fitting.render.view import orbit
from fitting.rig.anatomy import load_anatomy
from fitting.sources.booth.fitter import Fitter
from fitting.sources.booth.sitting import Sitting
from fitting.vision.networks import Networks
from fitting.vision.snapshot import Snapshot
from tools.likeness.head import head_meshes

_TILE = (300, 380)
_CAPTION_PX = 40
_REDUCTION = 2


def _tile(picture: Pixels, caption: str) -> Pixels:
    """The middle of the picture, with a caption below."""
    scale = max(_TILE[0] / picture.shape[1], _TILE[1] / len(picture))
    small = cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    middle = cv2.getRectSubPix(small, _TILE, ((small.shape[1] - 1) / 2, (len(small) - 1) / 2))
    tile = np.pad(middle, ((0, _CAPTION_PX), (3, 3), (0, 0)), constant_values=255)
    place, ink = (8, _TILE[1] + 26), (30, 30, 30)
    return cv2.putText(tile, caption, place, cv2.FONT_HERSHEY_SIMPLEX, 0.6, ink, 1, cv2.LINE_AA)


def _by_depth(depths: Floats) -> Pixels:
    """(n, 3) from red, near, to blue."""
    levels = np.interp(depths, np.percentile(depths, [1, 99]), (235, 30)).astype(np.uint8)
    return cv2.applyColorMap(levels[:, None], cv2.COLORMAP_TURBO)[:, 0, ::-1]


def _head(meshes: list[Mesh], eyes: Floats) -> Pixels:
    return render(meshes, orbit(eyes - [0, 0.01, 0.05], 0.36, _TILE, yaw_deg=28))


@click.command(help=__doc__)
@click.option("--out", default="docs/images", type=click.Path(exists=True, path_type=Path))
def main(out: Path) -> None:
    fitter = Fitter(true_calibration(_REDUCTION))
    with tempfile.TemporaryDirectory() as folder:
        write_snapshot(SCENE, Path(folder), _REDUCTION)
        shot = Snapshot.read(Path(folder), [camera.name for camera in fitter.calibration.cameras])
    seen = fitter.observe(shot)
    likeness, avatar = Sitting(seen, Networks(), "dense").likeness(), fitter.fit(seen, "figure")
    assert shot.colour and seen.silhouette and likeness.evidence.surface
    model, eyes = avatar.model, load_anatomy().eye_level

    landmarks = Photo.parse(draw_landmarks(seen), "the overlay").decode()
    depth, points = seen.silhouette.depth, likeness.evidence.surface.points
    silhouette = np.full((*depth.shape, 3), BACKDROP, np.uint8)
    silhouette[depth > 0] = _by_depth(depth[depth > 0])
    stereo, camera = np.full((760, 600, 3), BACKDROP, np.uint8), orbit(eyes, 0.26, (600, 760))
    dots = camera.project(points).astype(int).tolist(), _by_depth(-points[:, 2]).tolist()
    for pixel, colour in zip(*dots, strict=True):
        cv2.circle(stereo, pixel, 2, colour, -1)
    whole = orbit(np.array([0, model.height_m / 2, 0]), 1.1 * model.height_m, _TILE, yaw_deg=20)
    posed = model.meshes(pose=ARMS_DOWN)
    rows = [
        [
            _tile(seen.views[0].overview.pixels, "Source: a photograph"),
            _tile(landmarks[:, : landmarks.shape[1] // 2], "Vision: landmarks"),
            _tile(stereo, "Shape: stereo points"),
            _tile(_head(head_meshes(likeness.head), eyes), "Shape: the head"),
            _tile(_head(posed, model.between_eyes), "Parts: skin, hair, glasses"),
        ],
        [
            _tile(shot.colour.decode(), "Source: the colour frame"),
            _tile(silhouette, "Vision: segmented depth"),
            _tile(
                render([replace(m, material=CLAY) for m in model.meshes()], whole),
                "Shape: body and clothes",
            ),
            _tile(render(model.meshes(), whole), "Parts: the clothes' albedo"),
            _tile(render(posed, whole), "Figure: skinned and posed"),
        ],
    ]
    (out / "pipeline.jpg").write_bytes(encode_jpeg(np.vstack([np.hstack(r) for r in rows]), 88))
    (out / "avatar.jpg").write_bytes(encode_jpeg(Photo.parse(avatar.preview(), "it").decode(), 88))


if __name__ == "__main__":
    main()
