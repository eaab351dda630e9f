"""OBJ, PLY, STL and GLB files, with their textures or vertex colours."""

import io
import logging
import re
import warnings
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import numpy as np
import trimesh
from PIL import Image

from boothkit.arrays import Pixels
from boothkit.errors import InputError
from boothkit.limits import read_at_most
from boothkit.text import decode_text
from fitting.geometry.mesh import face_normals
from fitting.render.colour import DEFAULT_SKIN
from fitting.render.mesh import Material, Mesh
from fitting.sources.scan.scan import MAX_MESH_BYTES, Scan

_LARGEST_TEXTURE = 4096
_MOST_TRIANGLES = 10_000_000
_ASCII = re.compile(rb"(?is).{0,3}(ply\s+format ascii|\s*solid.*facet\s+normal)")
_PLAIN = 4  # sRGB levels: colours that vary less than this are a coat of paint, not a likeness

logging.getLogger("trimesh").addHandler(logging.NullHandler())  # or it prints tracebacks


class _Neighbours(trimesh.resolvers.FilePathResolver):
    """Materials and textures, found in the scan's folder wherever its author had them."""

    def __init__(self, scan: Path) -> None:
        super().__init__(str(scan))
        self._folder = scan.parent
        self.missing: list[str] = []

    def get(self, name: str) -> bytes:
        wanted = PureWindowsPath(name.strip().strip('"'))
        folders = [self._folder]
        if not wanted.anchor and ".." not in wanted.parts:
            folders.insert(0, self._folder.joinpath(*wanted.parts[:-1]))
        for path in (path for folder in folders if folder.is_dir() for path in folder.iterdir()):
            if path.name.lower() == wanted.name.lower():
                data = read_at_most(path, MAX_MESH_BYTES)
                return _text(data) if path.suffix.lower() == ".mtl" else data
        self.missing.append(wanted.name)
        raise FileNotFoundError(name)


def read_meshes(path: Path, data: bytes) -> Scan:
    """`data` is the file's content."""
    kind, neighbours = path.suffix.lower().replace(".vrm", ".glb")[1:], _Neighbours(path)
    if kind == "obj":
        data = _plain_obj(data, path)
    elif _ASCII.match(data[:400].replace(b"\0", b"")):
        data = _text(data)
    if kind == "glb" and re.search(rb"KHR_draco_mesh|EXT_meshopt", data[:1_000_000]):
        raise InputError(f"{path} is a compressed GLB.", "Export it without mesh compression.")
    try:
        with warnings.catch_warnings(action="ignore"):
            scene = trimesh.load_scene(io.BytesIO(data), kind, neighbours, process=False)
            _require_few_triangles(scene, path)
            pieces = scene.dump()
            meshes = [_mesh(p) for p in pieces if isinstance(p, trimesh.Trimesh) and len(p.faces)]
    except InputError:
        raise
    except Exception as error:  # whatever a damaged file leads a parser to; it would not help
        raise InputError(
            f"{path} is damaged or is not {kind.upper()}.", "Export it again."
        ) from error
    meshes = [mesh for mesh in meshes if len(mesh.triangles)]
    if not meshes:
        raise InputError(
            f"{path} has no triangles.",
            "Export it again. A point cloud must be meshed first, as by MeshLab's Poisson filter.",
        )
    notes = [
        f"{name} is not beside the scan, so its colours are lost." for name in neighbours.missing
    ]
    return Scan(str(path), tuple(meshes), any(map(_has_colours, meshes)), notes=tuple(notes))


def _text(data: bytes) -> bytes:
    """As UTF-8. Only comments and names can be in a legacy code page, so any will do for those."""
    return decode_text(data, "The scan", fallback="cp1252").encode()


def _require_few_triangles(scene: trimesh.Scene, path: Path) -> None:
    """Before they are copied, since a small file may place one mesh many times."""
    placed = (scene.geometry[scene.graph[node][1]] for node in scene.graph.nodes_geometry)
    if sum(len(getattr(piece, "faces", ())) for piece in placed) > _MOST_TRIANGLES:
        raise InputError(
            f"{path} has more than {_MOST_TRIANGLES // 1_000_000} million triangles.",
            "Crop it to the head, or decimate it.",
        )


def _plain_obj(data: bytes, path: Path) -> bytes:
    """Without the comments, indents and tabs that the parser would silently misread."""
    text = re.sub(rb"(?m)(?:^|[ \t])#.*", b"", _text(data)).replace(b"\t", b" ")
    text = re.sub(rb"(?m)^ +| +$", b"", text.replace("\xa0".encode(), b" "))
    if comma := re.search(rb"(?m)^v .*,.*", text):
        line = text.count(b"\n", 0, comma.start()) + 1
        raise InputError(
            f"{path}, line {line}, has a comma in a vertex.", "Export it with decimal points."
        )
    return text + b"\n"


def _mesh(piece: trimesh.Trimesh) -> Mesh:
    positions, triangles = np.array(piece.vertices), np.array(piece.faces)
    known = np.isfinite(positions).all(axis=1)
    positions[~known] = 0
    triangles = triangles[known[triangles].all(axis=1)]
    triangles = triangles[face_normals(positions, triangles).any(axis=1)]
    mesh = Mesh(positions, triangles, Material(colour=DEFAULT_SKIN, double_sided=True))
    visual = piece.visual
    if isinstance(visual, trimesh.visual.ColorVisuals):
        return replace(mesh, colours=visual.vertex_colors[:, :3] * 1.0) if visual.defined else mesh
    if not isinstance(visual, trimesh.visual.TextureVisuals):
        return mesh
    image = getattr(visual.material, "baseColorTexture", getattr(visual.material, "image", None))
    if image is not None and visual.uv is not None:
        uvs = np.nan_to_num(visual.uv[:, :2]) * [1, -1] + [0, 1]
        uvs -= np.floor(np.median(uvs, axis=0))  # textures repeat
        return replace(mesh, material=Material(texture=_pixels(image), double_sided=True), uvs=uvs)
    if "color" in visual.vertex_attributes:
        colours = trimesh.visual.color.to_rgba(visual.vertex_attributes["color"])
        return replace(mesh, colours=colours[:, :3].astype(float))
    return mesh


def _pixels(image: Image.Image) -> Pixels:
    image = image.convert("RGB")
    image.thumbnail((_LARGEST_TEXTURE, _LARGEST_TEXTURE))
    return np.array(image)


def _has_colours(mesh: Mesh) -> bool:
    colours = mesh.material.texture if mesh.colours is None else mesh.colours
    return colours is not None and bool(colours.reshape(-1, 3)[::7].std(axis=0).max() > _PLAIN)
