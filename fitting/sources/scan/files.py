"""Reading a scan from a mesh file, a volume or one of the booth's avatars."""

from pathlib import Path

from boothkit.errors import InputError, MissingExtraError
from boothkit.limits import read_at_most
from fitting.export.container import Reader
from fitting.export.reader import read_glb
from fitting.sources.scan.scan import MAX_MESH_BYTES, Scan

_MESHES = (".obj", ".ply", ".stl", ".glb", ".vrm")
_VOLUMES = (".nii", ".nii.gz", ".mgz", ".mgh")
_SLICES = (".dcm", ".ima", "dicomdir")


def read_scan(path: Path) -> Scan:
    """A folder stands for the avatar.glb in it, or else for its DICOM slices."""
    if (path / "avatar.glb").exists():
        path /= "avatar.glb"
    name = path.name.lower()
    try:
        if path.is_dir() or name.endswith(_VOLUMES + _SLICES):
            return _read_volume(path)
        if not name.endswith(_MESHES):
            raise InputError(
                f"{path} is not a kind of scan that can be read.",
                "Give an OBJ, PLY, STL or GLB mesh, a NIfTI or MGZ volume, or a DICOM folder.",
            )
        data = read_at_most(path, MAX_MESH_BYTES)
        if _is_avatar(data):
            return _head_of_avatar(data, str(path))
        from fitting.sources.scan.meshes import read_meshes
    except ImportError as error:
        raise MissingExtraError.of("scans", error) from None
    return read_meshes(path, data)


def _read_volume(path: Path) -> Scan:
    from fitting.sources.scan.volume import skin_of
    from fitting.sources.scan.voxels import read_voxels

    if not path.exists():
        raise InputError(f"There is no {path}.", "Check the path.")
    if path.is_file() and path.name.lower().endswith(_VOLUMES):
        return skin_of(read_voxels(path), str(path))
    from fitting.sources.scan.dicom import read_dicom

    folder = path if path.is_dir() else path.parent
    return skin_of(read_dicom(folder), str(folder))


def _is_avatar(data: bytes) -> bool:
    try:
        return bool(Reader(data).document["asset"]["generator"] == "capturectl")
    except (ValueError, LookupError, RecursionError, TypeError):
        return False


def _head_of_avatar(data: bytes, label: str) -> Scan:
    parts = read_glb(data, label).parts
    head, helmet = parts.get("Head"), parts.get("Helmet", ())
    misted = helmet and all(surface.mesh.material.opacity == 1 for surface in helmet)
    if not head or misted:
        raise InputError(f"{label} has nobody's face.", "Make the avatar without a misted visor.")
    return Scan(label, tuple(surface.mesh for surface in head), coloured=True, units="m")
