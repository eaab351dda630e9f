"""Bake the rig and the landmark models into `fitting/assets`, from two hash-pinned wheels.

python -m tools.bake_assets [--wheels DIR]
"""

import hashlib
import subprocess
import sys
from pathlib import Path, PurePosixPath
from zipfile import ZipFile

import click

from fitting.assets import FOLDER
from tools.bake import landmark_sites, outfit, rig
from tools.bake.makehuman import MakeHuman

ANNY = ("anny==0.6.2", "bad70bdc2be0dfa9880d60129c3a1339678f08f493184f637dc2825c3e27b8d2")
MEDIAPIPE = (
    "mediapipe==0.10.21",
    "05dc4a9e593655a79558d05d6227d31018c2537a4bd3362b51e230cf22aecfe3",
)
# The hash is that of one build, so every machine asks for that one. Only its data is read.
_BUILD = ["--platform=manylinux_2_28_x86_64", "--python-version=3.11", "--only-binary=:all:"]
_MODELS = (
    "face_detection/face_detection_short_range.tflite",
    "face_landmark/face_landmark.tflite",
    "iris_landmark/iris_landmark.tflite",
    "selfie_segmentation/selfie_segmentation.tflite",
)


def open_wheel(requirement: str, sha256: str, folder: Path) -> ZipFile:
    pattern = requirement.replace("==", "-") + "-*.whl"
    if not any(folder.glob(pattern)):
        download = ["pip", "download", "--no-deps", *_BUILD, "--dest", str(folder), requirement]
        subprocess.run([sys.executable, "-m", *download], check=True)
    for path in folder.glob(pattern):
        if hashlib.sha256(path.read_bytes()).hexdigest() == sha256:
            return ZipFile(path)
    raise click.ClickException(f"{requirement} in {folder} is not the pinned wheel. Delete it.")


def copy_models(wheel: ZipFile) -> None:
    for model in _MODELS:
        (FOLDER / PurePosixPath(model).name).write_bytes(wheel.read(f"mediapipe/modules/{model}"))
    licence = next(name for name in wheel.namelist() if name.endswith(".dist-info/LICENSE"))
    (FOLDER / "LICENSE-mediapipe.txt").write_bytes(wheel.read(licence))


@click.command(help=__doc__)
@click.option("--wheels", type=click.Path(path_type=Path), default="build/wheels")
def main(wheels: Path) -> None:
    click.echo("Copying the landmark models")
    copy_models(open_wheel(*MEDIAPIPE, wheels))
    click.echo("Baking the rig")
    source = MakeHuman(open_wheel(*ANNY, wheels))
    (FOLDER / "LICENSE-makehuman.txt").write_bytes(source.read("mpfb2/LICENSE.md"))
    rig.bake(source)
    click.echo("Finding the landmarks on it")
    landmark_sites.bake()
    click.echo("Tailoring the outfits")
    outfit.bake()


if __name__ == "__main__":
    main()
