"""Skinning what is worn on the head."""

from fitting.figure.eyes import rigid
from fitting.figure.hair import _single_precision
from fitting.figure.model import Bones, Surface
from fitting.figure.neck import Figure
from fitting.options import FitOptions
from fitting.render.mesh import Material


def attach(
    figure: Figure, skin: Material, bones: Bones, options: FitOptions
) -> dict[str, tuple[Surface, ...]]:
    """The model's parts for each of a figure's attachments, rigid with the head."""
    worn = {} if options.look == "astronaut" else figure.appearance.attachments
    head = bones.names.index("Head")
    return {name: (rigid(_single_precision(mesh), head, {}),) for name, mesh in worn.items()}
