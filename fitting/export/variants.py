"""Variants of a finished avatar. They need only its GLB, so they outlive its photographs."""

from dataclasses import replace

from fitting.export.container import Reader
from fitting.export.glb import export_glb
from fitting.export.low_detail import low_detail
from fitting.export.mixamo import for_mixamo
from fitting.export.reader import read_glb
from fitting.figure.model import BUDGETS


def make_variant(
    glb: bytes, rig: str = "vrm", detail: str = "high", dense_morphs: bool = False
) -> bytes:
    """The defaults leave it as it is: detail cannot be added, nor a rig taken back."""
    model, reader = read_glb(glb, "The avatar"), Reader(glb)
    document = reader.document
    is_low = sum(len(s.mesh.triangles) for s in model.surfaces) <= BUDGETS["low"].triangles
    is_dense = not any("sparse" in accessor for accessor in document["accessors"])
    simplify = detail == "low" and not is_low
    rerig = rig == "mixamo" and model.bones.axes is None
    if not (simplify or rerig or dense_morphs):
        return glb

    images = [bytes(reader.view(image["bufferView"])) for image in document["images"]]
    model = low_detail(model) if simplify else model
    model = for_mixamo(model) if rerig else model
    budget = BUDGETS["low" if simplify or is_low else "high"]
    return export_glb(
        replace(model, budget_bytes=budget.bytes),
        document["extensions"]["VRMC_vrm"]["meta"]["name"],
        dense_morphs=dense_morphs or is_dense,
        textures=None if simplify else images[:-1],
        thumbnail=images[-1],
    )
