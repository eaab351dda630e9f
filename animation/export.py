"""Adding expressions and an animation to an avatar's GLB. All that it held stays as it was."""

from dataclasses import replace

import numpy as np

from animation.clip import Clip
from boothkit.arrays import Floats
from fitting.export.container import Json, Reader, Writer
from fitting.export.meshes import dense_targets, sparse_targets
from fitting.figure.model import Model


class _Appender(Writer):
    """A writer that starts with a file's views and accessors, at the indices that they had."""

    def __init__(self, reader: Reader) -> None:
        super().__init__()
        for index, view in enumerate(reader.document["bufferViews"]):
            self.view(bytes(reader.view(index)), view.get("target"))
        self._accessors += reader.document["accessors"]


def animated_glb(original: bytes, model: Model, clip: Clip | None) -> bytes:
    """`model` is the original's, with more morphs on its head. `clip` replaces any animation."""
    reader = Reader(original)
    writer, document = _Appender(reader), reader.document
    nodes = {node["name"]: index for index, node in enumerate(document["nodes"])}
    head = nodes["HeadMesh"]
    _add_morphs(writer, document, head, model)
    if clip:
        document["animations"] = [_animation(writer, nodes, document, model, clip)]
    return writer.glb(document)


def _add_morphs(writer: Writer, document: Json, node: int, model: Model) -> None:
    mesh = document["meshes"][document["nodes"][node]["mesh"]]
    known = len(mesh["weights"])
    names = model.morph_names[known:]
    for primitive, surface in zip(mesh["primitives"], model.parts["Head"], strict=True):
        sparse = "sparse" in document["accessors"][primitive["targets"][0]["POSITION"]]
        targets = sparse_targets if sparse else dense_targets
        primitive["targets"] += targets(writer, surface, names)
    mesh["weights"] += [0] * len(names)
    mesh["extras"]["targetNames"] += names
    custom = document["extensions"]["VRMC_vrm"]["expressions"]["custom"]
    for index, name in enumerate(names, known):
        custom[name] = {"morphTargetBinds": [{"node": node, "index": index, "weight": 1}]}


def _animation(
    writer: Writer, nodes: dict[str, int], document: Json, model: Model, clip: Clip
) -> Json:
    samplers: list[Json] = []
    channels: list[Json] = []

    def clock(times: Floats) -> int:
        return writer.dense(times.astype("<f4")[:, None], None, bounded=True)

    def add(node: str, path: str, times: int, keys: Floats) -> None:
        channels.append({"sampler": len(samplers), "target": {"node": nodes[node], "path": path}})
        output = writer.dense(keys.astype("<f4"), None)
        samplers.append({"input": times, "output": output, "interpolation": "LINEAR"})

    turns = {
        bone: model.bones.node_rotation(bone, turn) for bone, turn in clip.motion.turns.items()
    }
    motion = replace(clip.motion, turns=turns)
    every_frame, ends = clock(motion.times), clock(motion.times[[0, -1]])
    for bone in motion.turns:
        keys = motion.quaternions(bone)
        still = np.ptp(keys, axis=0).max() < 1e-6
        add(bone, "rotation", *((ends, keys[[0, -1]]) if still else (every_frame, keys)))
    hips = document["nodes"][nodes["Hips"]]["translation"]
    add("Hips", "translation", every_frame, motion.shift + hips)

    weights = np.zeros((len(clip.times), len(model.morph_names)), np.float32)
    for name, values in clip.weights.items():
        weights[:, model.morph_names.index(name)] = values
    add("HeadMesh", "weights", clock(clip.times), weights.reshape(-1, 1))
    return {"name": "Speech", "samplers": samplers, "channels": channels}
