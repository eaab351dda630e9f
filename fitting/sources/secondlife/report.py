"""A fit's slider table, error map and histogram."""

import csv
import io
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from boothkit.arrays import Floats, Pixels
from boothkit.files import write_atomically
from boothkit.photos import encode_png
from fitting.geometry.mesh import vertex_normals
from fitting.render.mesh import Mesh
from fitting.render.scene import render
from fitting.render.view import orbit
from fitting.rig.anatomy import load_anatomy
from fitting.sources.scan.relief import Relief
from fitting.sources.secondlife.archetype import encode_shape
from fitting.sources.secondlife.fit import ShapeFit
from fitting.sources.secondlife.page import slider_page
from fitting.sources.secondlife.problem import Figures

_PANEL = 520
_LIMIT_MM = 8  # the last bar, and the strongest colour, take everything beyond it
_BEHIND, _ON, _AHEAD = (33, 102, 172), (250, 250, 250), (190, 30, 45)
_INK, _PAPER = (30, 32, 38), (255, 255, 255)


def write_fit(fit: ShapeFit, out: Path, name: str) -> dict[str, Path]:
    """The shape at `out` and its reports beside it, and what each file is."""
    files = {
        "shape": (out, encode_shape(fit.character.parameters, fit.shape, name)),
        "table": (out.with_suffix(".sliders.csv"), slider_table(fit)),
        "page": (out.with_suffix(".sliders.html"), slider_page(fit, name).encode(errors="replace")),
        "error_map": (out.with_suffix(".errors.png"), encode_png(error_map(fit))),
        "histogram": (out.with_suffix(".histogram.png"), encode_png(histogram(fit.errors))),
    }
    out.parent.mkdir(parents=True, exist_ok=True)
    for path, data in files.values():
        write_atomically(path, data)
    return {kind: path for kind, (path, _) in files.items()}


def slider_table(fit: ShapeFit) -> bytes:
    text = io.StringIO()
    table = csv.writer(text)
    table.writerow(["tab", "name", "slider", "id", "weight"])
    table.writerows([p.tab, p.label, v, p.id, f"{p.weight(v):.6f}"] for p, v in fit.sliders)
    return text.getvalue().encode()


def error_map(fit: ShapeFit) -> Pixels:
    """The source, the shape, and the shape with its errors: from the front and from the side."""
    head, triangles = fit.head, fit.character.triangles
    _, first, twin = np.unique(head.round(6), axis=0, return_index=True, return_inverse=True)
    mesh = Mesh(head, triangles, normals=vertex_normals(head, first[twin][triangles])[first[twin]])
    image, draw = _sheet(3 * _PANEL, 2 * _PANEL + 70)
    for row, yaw in enumerate((0, 90)):
        target = load_anatomy().eye_level - [0, 0.01, 0.06]
        camera = orbit(target, 0.3, (_PANEL, _PANEL), yaw_deg=yaw, distance_m=10)
        shape = render([mesh], camera, background=(110, 114, 122))
        panels = np.hstack([Relief(fit.problem.scan, camera).shaded(), shape, shape])
        image.paste(Image.fromarray(panels), (0, row * _PANEL))
        judged = head[fit.problem.judged]
        near = (judged[:, 0] > -0.003) | (yaw == 0)
        pixels = camera.project(judged[near]) + np.array([2, row]) * _PANEL
        for pixel, error in zip(pixels.tolist(), fit.errors[near] * 1000, strict=True):
            draw.circle(pixel, 3.5, _colour(error), _INK)
    for column, title in enumerate(("Source", "Shape", "Depth error")):
        draw.text((column * _PANEL + 12, 10), title, _PAPER)
    for error in range(-_LIMIT_MM, _LIMIT_MM + 1):
        x, y = 2.5 * _PANEL + 28 * error, 2 * _PANEL + 12
        draw.rectangle((x - 14, y, x + 14, y + 20), _colour(error))
        if error % 4 == 0:
            draw.text((x, y + 26), f"{error:+} mm" if error else "0", _INK, anchor="ma")
    draw.text((12, 2 * _PANEL + 24), f"{summary(fit.errors)} Red is ahead of the source.", _INK)
    return np.array(image)


def histogram(errors: Floats) -> Pixels:
    """Of depth errors (n,) in metres, by the millimetre."""
    steps = np.arange(-_LIMIT_MM, _LIMIT_MM + 1)
    counts = (np.round(errors * 1000).clip(-_LIMIT_MM, _LIMIT_MM) == steps[:, None]).sum(axis=1)
    image, draw = _sheet(900, 520)
    for error, count in zip(steps.tolist(), counts.tolist(), strict=True):
        x, top = 450 + 50 * error, 440 - 350 * count / counts.max()
        draw.rectangle((x - 22, top, x + 22, 440), _colour(error), _INK)
        draw.text((x, top - 6), str(count), _INK, anchor="ms")
        beyond = {-_LIMIT_MM: "<=", _LIMIT_MM: ">="}.get(error, "")
        draw.text((x, 448), f"{beyond}{error}", _INK, anchor="ma")
    draw.text((450, 20), summary(errors), _INK, anchor="ma")
    draw.text((450, 484), "Millimetres ahead of the source", _INK, anchor="ma")
    return np.array(image)


def summary(errors: Floats) -> str:
    figures = Figures.of(errors)
    return (
        f"{len(errors)} vertices: mean error {figures.mean_mm:.2f} mm, "
        f"{figures.within_3_mm:.1%} within 3 mm, {figures.within_5_mm:.1%} within 5 mm."
    )


def _sheet(width: int, height: int) -> tuple[Image.Image, ImageDraw.ImageDraw]:
    image = Image.new("RGB", (width, height), _PAPER)
    draw = ImageDraw.Draw(image)
    draw.font = ImageFont.load_default(18)
    return image, draw


def _colour(error_mm: float) -> tuple[int, ...]:
    stops = (-_LIMIT_MM, 0, _LIMIT_MM)
    return tuple(
        round(np.interp(error_mm, stops, c)) for c in zip(_BEHIND, _ON, _AHEAD, strict=True)
    )
