"""Pictures of meshes: textured, softly lit and anti-aliased."""

from collections.abc import Sequence

import cv2
import numpy as np

from boothkit.arrays import Floats, Ints, Mask, Pixels, dot
from calibration.camera import Camera
from fitting.geometry.mesh import vertex_normals
from fitting.render.lighting import TABLE_SIZE, light_table
from fitting.render.mesh import ALPHA_CUTOFF, Mesh
from fitting.render.raster import AlphaTest, Raster, rasterise

BACKDROP = (232, 234, 238)
_ROW = 1024  # OpenCV samples by maps with sides under 32767, so long lists are folded


def render(
    meshes: Sequence[Mesh],
    camera: Camera,
    *,
    background: Pixels | tuple[int, int, int] = BACKDROP,
    samples: int = 2,
    shading: float = 1,
) -> Pixels:
    """An RGB picture at the camera's size, from `samples` squared samples a pixel.

    `background` is a colour or a picture. `shading` runs from 0, the bare colours, to 1.
    """
    size = (camera.size[0] * samples, camera.size[1] * samples)
    fine = camera.cropped(0, 0, size, 1 / samples)
    backdrop = np.asarray(background, np.uint8)
    canvas = cv2.resize(backdrop if backdrop.ndim == 3 else backdrop.reshape(1, 1, 3), size)
    flat = canvas.reshape(-1, 3)
    solid = [mesh for mesh in meshes if mesh.material.opacity >= 1]
    behind = None
    if solid:
        behind, colours, _ = _draw(solid, fine, shading)
        _as_records(flat)[behind.pixels] = _as_records(colours)
    for mesh in meshes:
        if mesh.material.opacity < 1:
            _glaze(flat, mesh, fine, shading, behind)
    return cv2.resize(canvas, camera.size, interpolation=cv2.INTER_AREA)


def sample(picture: np.ndarray, pixels: Floats) -> np.ndarray:
    """A picture's values (m, ...) at `pixels` (m, 2), bilinearly, its edges drawn out for ever."""
    folded = np.zeros((len(pixels) // _ROW + 1, _ROW, 2), np.float32)
    folded.reshape(-1, 2)[: len(pixels)] = pixels
    values = cv2.remap(picture, folded, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    return values.reshape(-1, *picture.shape[2:])[: len(pixels)]


def _as_records(colours: Pixels) -> np.ndarray:
    """(m, 3) bytes as (m,) items, which numpy scatters several times faster."""
    return colours.view("V3")[:, 0]


def _glaze(flat: Pixels, mesh: Mesh, camera: Camera, shading: float, behind: Raster | None) -> None:
    """Blend a see-through mesh in. Like glass, it is denser in its highlights."""
    raster, colours, light = _draw([mesh], camera, shading)
    clear = (1 - mesh.material.opacity) * np.clip(1 - light[:, 1:] / 200, 0, 1)
    if behind is not None:
        clear[raster.interpolate(raster.depths) > behind.depth.ravel()[raster.pixels]] = 1
    flat[raster.pixels] = flat[raster.pixels] * clear + colours * (1 - clear) + 0.5


def _draw(meshes: Sequence[Mesh], camera: Camera, shading: float) -> tuple[Raster, Pixels, Floats]:
    """What the camera sees, with each covered pixel's colour (m, 3) and light (m, 2)."""
    starts = np.cumsum([0] + [len(mesh.positions) for mesh in meshes])
    counts = [len(mesh.triangles) for mesh in meshes]
    positions = np.concatenate([mesh.positions for mesh in meshes], dtype=np.float32)
    triangles = np.concatenate([m.triangles + at for m, at in zip(meshes, starts, strict=False)])
    local = camera.to_camera(positions)
    with np.errstate(all="ignore"):
        screen = camera.project(positions)
        one_sided = np.repeat([not mesh.material.double_sided for mesh in meshes], counts)
        cut = alpha_test(meshes)
        raster = rasterise(
            screen, local[:, 2], triangles, camera.size, cull=one_sided, alpha_test=cut
        )

    colours = np.empty((len(raster.pixels), 3), np.uint8)
    lights = np.empty((len(raster.pixels), 2), np.float32)
    owners = np.repeat(np.arange(len(meshes), dtype=np.int16), counts).take(raster.seen)
    for index, mesh in enumerate(meshes):
        mine = np.flatnonzero(owners == index)
        if not len(mine):
            continue
        vertices = slice(starts[index], starts[index + 1])
        part = Raster(
            raster.size,
            raster.pixels.take(mine),
            raster.seen.take(mine) - sum(counts[:index]),
            raster.barycentric.take(mine, axis=0),
            mesh.triangles,
            local[vertices, 2],
        )
        lit, light = _shade(mesh, part, camera, local[vertices], screen[vertices], shading)
        _as_records(colours)[mine] = _as_records(lit)
        lights.view(np.int64)[mine, 0] = light.view(np.int64)[:, 0]
    return raster, colours, lights


def alpha_test(meshes: Sequence[Mesh]) -> AlphaTest | None:
    """For the meshes' triangles, numbered on from one mesh to the next."""
    firsts = np.cumsum([0] + [len(mesh.triangles) for mesh in meshes])
    cut_outs = [
        (first, mesh.uvs[mesh.triangles].astype(np.float32), mesh.material.alpha)
        for first, mesh in zip(firsts, meshes, strict=False)
        if mesh.material.alpha is not None and mesh.uvs is not None
    ]

    def drawn(triangles: Ints, weights: Floats) -> Mask:
        kept = np.ones(len(triangles), bool)
        for first, corners, alpha in cut_outs:
            mine = np.flatnonzero((triangles >= first) & (triangles < first + len(corners)))
            uvs = np.einsum("mk,mkc->mc", weights[mine], corners[triangles[mine] - first])
            kept[mine] = sample(alpha, uvs * alpha.shape[::-1] - 0.5) >= ALPHA_CUTOFF
        return kept

    return drawn if cut_outs else None


def _shade(
    mesh: Mesh, raster: Raster, camera: Camera, local: Floats, screen: Floats, shading: float
) -> tuple[Pixels, Floats]:
    material, spread = mesh.material, raster.interpolator(len(mesh.positions))
    normals = mesh.normals
    if normals is None:
        normals = vertex_normals(mesh.positions, mesh.triangles)
    normals = normals @ camera.rotation.T
    if material.double_sided:
        away = dot(normals, local) > 0.3 * np.linalg.norm(local, axis=1)
        normals[away] *= -1
    cells = ((normals[:, :2] + 1) * (TABLE_SIZE - 1) / 2).astype(np.float32)
    table = light_table(round(material.roughness, 2)) * shading + np.array([1 - shading, 0])
    light = sample(table.astype(np.float32), spread @ cells)

    tint = np.asarray(material.colour, np.float32)
    if mesh.colours is not None:
        base = spread @ mesh.colours.astype(np.float32)
    elif material.texture is not None and mesh.uvs is not None:
        texture = _minified(material.texture, mesh.uvs, screen, mesh.triangles[raster.seen[::61]])
        texels = (mesh.uvs * texture.shape[1::-1] - 0.5).astype(np.float32)
        base = sample(texture, spread @ texels)
        base = base if tint.min() == 255 else base * (tint / 255)
    else:
        base = np.tile(tint, (len(light), 1))
    gain, gloss = (cv2.merge([np.ascontiguousarray(part)[None]] * 3) for part in light.T)
    lit = cv2.add(cv2.multiply(base[None], gain, dtype=cv2.CV_32F), gloss, dtype=cv2.CV_8U)
    return lit[0], light


def _minified(texture: Pixels, uvs: Floats, screen: Floats, seen: np.ndarray) -> Pixels:
    """The texture, halved until its texels are about a pixel across on the `seen` triangles."""

    def areas(points: Floats) -> Floats:
        u, v = (points[seen[:, corner]] - points[seen[:, 0]] for corner in (1, 2))
        return abs(u[:, 0] * v[:, 1] - u[:, 1] * v[:, 0])

    density = np.median(areas(uvs) / np.maximum(areas(screen), 1e-9))
    while density * texture.shape[0] * texture.shape[1] > 5 and min(texture.shape[:2]) > 16:
        texture = cv2.resize(texture, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    return texture
