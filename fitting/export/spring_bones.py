"""The VRMC_springBone extension: a model's chains, and colliders fitted to its body."""

from dataclasses import dataclass

import numpy as np

from boothkit.arrays import Floats, dot
from fitting.export.container import Json
from fitting.figure.model import Bones, Model, Spring, Swing

NAME = "VRMC_springBone"

# Capsules by group: the bone that carries each, and the joints that it runs between.
_CAPSULES = {
    "head": [("Head", "Head", "HeadTop_End"), ("Neck", "Neck", "Head")],
    "shoulders": [
        ("Spine2", "LeftArm", "RightArm"),
        ("Spine2", "Spine1", "Spine2"),
        ("LeftArm", "LeftArm", "LeftForeArm"),
        ("RightArm", "RightArm", "RightForeArm"),
    ],
    "legs": [
        (side + upper, side + upper, side + lower)
        for side in ("Left", "Right")
        for upper, lower in (("UpLeg", "Leg"), ("Leg", "Foot"))
    ],
}
_USUAL_RADIUS_M = 0.05
_LEAST_RADIUS_M = 0.005


@dataclass(frozen=True, eq=False)
class _Capsule:
    ends: Floats  # (2, 3) in the T-pose

    def distance(self, points: Floats) -> Floats:
        """(n,) from its axis."""
        offsets, axis = points - self.ends[0], self.ends[1] - self.ends[0]
        along = np.clip(offsets @ axis / (axis @ axis), 0, 1)
        gaps = offsets - along[:, None] * axis
        return np.sqrt(dot(gaps, gaps))


def spring_bone_extension(model: Model) -> Json:
    """Bone i is node i."""
    bones = model.bones
    used = [name for name in _CAPSULES if any(name in s.swing.avoids for s in bones.springs)]
    colliders: list[Json] = []
    groups = []
    for name in used:
        first = len(colliders)
        colliders += [_collider(model, name, *joints) for joints in _CAPSULES[name]]
        groups.append({"name": name, "colliders": list(range(first, len(colliders)))})
    springs = [_spring(bones, spring, used) for spring in bones.springs]
    extension = {"specVersion": "1.0", "springs": springs}
    return extension | {"colliders": colliders, "colliderGroups": groups} if used else extension


def read_springs(document: Json) -> tuple[Spring, ...]:
    extension = document.get("extensions", {}).get(NAME, {})

    def read(spring: Json) -> Spring:
        first, groups = spring["joints"][0], spring.get("colliderGroups", ())
        swing = Swing(
            first["stiffness"],
            first["dragForce"],
            first["gravityPower"],
            first["hitRadius"],
            tuple(extension["colliderGroups"][group]["name"] for group in groups),
        )
        names = tuple(document["nodes"][joint["node"]]["name"] for joint in spring["joints"])
        return Spring(spring["name"], names, swing)

    return tuple(map(read, extension.get("springs", ())))


def _spring(bones: Bones, spring: Spring, groups: list[str]) -> Json:
    swing = spring.swing
    settings = {
        "stiffness": swing.stiffness,
        "dragForce": swing.drag,
        "gravityPower": swing.gravity,
        "gravityDir": [0, -1, 0],
        "hitRadius": swing.radius_m,
    }
    joints = [{"node": bones.names.index(bone), **settings} for bone in spring.bones]
    avoided = {"colliderGroups": [groups.index(name) for name in swing.avoids]}
    return {"name": spring.name, "joints": joints} | (avoided if swing.avoids else {})


def _collider(model: Model, group: str, bone: str, start: str, end: str) -> Json:
    """As thick as what the bone carries, but never so that it pushes a chain that is at rest."""
    bones, node = model.bones, model.bones.names.index(bone)
    ends = np.array([bones.joint(start), bones.joint(end)], float)
    if bone == "Head":  # its joints are at the skull's ends, and a capsule's are inside
        ends = ends[0] + np.outer([0.35, 0.6], ends[1] - ends[0])
    capsule = _Capsule(ends)
    carried = np.vstack(
        [
            surface.mesh.positions[((surface.bones == node) & (surface.weights > 0.5)).any(axis=1)]
            for surface in (*model.parts["Body"], model.parts["Head"][0])
        ]
    )
    radius = np.median(capsule.distance(carried)) if len(carried) else _USUAL_RADIUS_M
    for spring in bones.springs:
        if group in spring.swing.avoids:
            swinging = np.array([bones.joint(name) for name in spring.bones[1:]])
            radius = min(radius, capsule.distance(swinging).min() - spring.swing.radius_m)
    offset, tail = bones.local(bone, ends).tolist()
    shape = {"offset": offset, "tail": tail, "radius": max(float(radius), _LEAST_RADIUS_M)}
    return {"node": node, "shape": {"capsule": shape}}
