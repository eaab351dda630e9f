"""Reading a scan from a mesh file, a volume or one of the booth's avatars."""

from pathlib import Path

from boothkit.errors import InputError, MissingExtraError
from boothkit.files import read_bytes
from fitting.export.container import Reader
from fitting.export.reader import read_glb
from fitting.sources.scan.scan import Scan

_MESHES = (".obj", ".ply", ".stl", ".glb", ".vrm")
_VOLUMES = (".nii", ".nii.gz")


def read_scan(path: Path) -> Scan:
    """A folder stands for the avatar.glb in it."""
    if path.is_dir():
        if not (path / "avatar.glb").exists():
            raise InputError(
                f"{path} is a folder with no avatar.glb.",
                "Name the scan's own file. Convert DICOM slices to NIfTI first, with dcm2niix.",
            )
        path /= "avatar.glb"
    name = path.name.lower()
    if not name.endswith(_MESHES + _VOLUMES):
        raise InputError(
            f"{path} is not a kind of scan that can be read.",
            "Give an OBJ, PLY, STL or GLB mesh, or a .nii or .nii.gz volume.",
        )
    data = read_bytes(path)
    if _is_avatar(data):
        return _head_of_avatar(data, str(path))
    try:
        from fitting.sources.scan.meshes import read_meshes
        from fitting.sources.scan.volume import read_volume
    except ImportError as error:
        raise MissingExtraError.of("scans", error) from None
    return read_volume(path) if name.endswith(_VOLUMES) else read_meshes(path, data)


def _is_avatar(data: bytes) -> bool:
    try:
        return bool(Reader(data).document["asset"]["generator"] == "capturectl")
    except (ValueError, LookupError, TypeError):
        return False


def _head_of_avatar(data: bytes, label: str) -> Scan:
    parts = read_glb(data, label).parts
    head, helmet = parts.get("Head"), parts.get("Helmet", ())
    misted = helmet and all(surface.mesh.material.opacity == 1 for surface in helmet)
    if not head or misted:
        raise InputError(f"{label} has nobody's face.", "Make the avatar without a misted visor.")
    return Scan(label, tuple(surface.mesh for surface in head), coloured=True, units="m")
