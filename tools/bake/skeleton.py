"""Mixamo's skeleton with eyes and end bones, and the turn from MakeHuman's pose to the T-pose."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial.transform import Rotation

from boothkit.arrays import Floats, Ints, smoothstep, unit
from fitting.geometry.mesh import neighbour_mean
from tools.bake.makehuman import MakeHuman

_PREFIX = "mixamorig:"
_FINGERS = ("Thumb", "Index", "Middle", "Ring", "Pinky")
_SIDES = {"Left": 1.0, "Right": -1.0}
_CLAVICLE_LIFT_DEGREES = 8  # shoulders rise a little with the arms, or they would pinch
_SHOULDER_SMOOTHINGS = 5
_LEG_SPLAY = 0.035  # sideways per metre down: enough to keep heavy thighs apart


@dataclass(frozen=True)
class Bones:
    names: list[str]
    parents: Ints  # (bones,)
    anchors: list[Ints]  # for each bone, the base vertices whose mean is its joint
    weights: Floats  # (base vertices, bones)
    twins: Ints  # (bones,) the same bone on the other side


def read_bones(source: MakeHuman) -> Bones:
    mesh = source.mesh

    def anchor(end: dict) -> Ints:
        if end["strategy"] == "CUBE":
            return mesh.group_vertices(end["cube_name"])
        return np.array(end.get("vertex_indices") or [end["vertex_index"]])

    rig = source.json("mpfb2/rigs/standard/rig.mixamo.json")["bones"]
    rig = {name.removeprefix(_PREFIX): bone for name, bone in rig.items()}
    found = {n: (b["parent"].removeprefix(_PREFIX), anchor(b["head"])) for n, b in rig.items()}
    ends = {"Head": "HeadTop_End"}
    for side in _SIDES:
        found[f"{side}Eye"] = ("Head", mesh.group_vertices(f"joint-{side[0].lower()}-eye"))
        ends[f"{side}ToeBase"] = f"{side}Toe_End"
        ends |= {f"{side}Hand{finger}3": f"{side}Hand{finger}4" for finger in _FINGERS}
    found |= {end: (bone, anchor(rig[bone]["tail"])) for bone, end in ends.items()}

    def family(name: str) -> list[str]:
        children = (child for child in sorted(found) if found[child][0] == name)
        return [name, *(member for child in children for member in family(child))]

    names = family("Hips")
    weights = np.zeros((len(mesh.vertices), len(names)))
    for name, pairs in source.json("mpfb2/rigs/standard/weights.mixamo.json")["weights"].items():
        for vertex, weight in pairs:
            weights[vertex, names.index(name.removeprefix(_PREFIX))] = weight
    parents = np.array([names.index(found[name][0]) if found[name][0] else -1 for name in names])
    twins = np.array([names.index(_other_side(name)) for name in names])
    # MakeHuman's weights were painted separately on each side.
    weights = (weights + weights[source.mirror][:, twins]) / 2
    return Bones(names, parents, [found[name][1] for name in names], weights, twins)


def _other_side(name: str) -> str:
    swapped = name.replace("Left", "Right")
    return swapped if swapped != name else name.replace("Right", "Left")


class Poser:
    """Stands any shape of the base mesh in the T-pose."""

    def __init__(self, source: MakeHuman, bones: Bones) -> None:
        mesh, count = source.mesh, len(source.mesh.vertices)
        self._bones = bones
        self._mirror = np.concatenate([source.mirror, count + bones.twins])
        self._skin = mesh.group_vertices("body")
        weights = bones.weights / np.maximum(bones.weights.sum(axis=1, keepdims=True), 1e-9)
        self._weights = sparse.csr_array(np.vstack([weights, np.eye(len(bones.names))]))
        self._neighbours = neighbour_mean(mesh.quads, len(self._mirror))

    def __call__(self, vertices: Floats) -> Floats:
        """(base vertices + bones, 3): the vertices, then the joints, with the soles at Y = 0."""
        joints = np.array([vertices[anchor].mean(axis=0) for anchor in self._bones.anchors])
        points = self._symmetric(np.vstack([vertices, joints]))
        rotations, shifts = t_pose(self._bones, points[len(vertices) :])
        turns = (self._weights @ (rotations - np.eye(3)).reshape(-1, 9)).reshape(-1, 3, 3)
        points = points + np.einsum("pij,pj->pi", turns, points) + self._weights @ shifts

        # Skinning bunches the skin on top of a raised arm.
        shoulder = points[len(vertices) + self._bones.names.index("LeftArm")]
        folded = np.column_stack([abs(points[:, 0]), points[:, 1:]]) - shoulder
        bunched = smoothstep(0.09, 0.03, np.linalg.norm(folded - [0, 0.045, 0], axis=1))
        bunched[len(vertices) :] = 0
        for _ in range(_SHOULDER_SMOOTHINGS):
            points += 0.5 * bunched[:, None] * (self._neighbours @ points - points)
        points[:, 1] -= points[self._skin, 1].min()
        return self._symmetric(points)

    def _symmetric(self, points: Floats) -> Floats:
        return (points + points[self._mirror] * [-1, 1, 1]) / 2


def t_pose(bones: Bones, joints: Floats) -> tuple[Floats, Floats]:
    """Each bone's rotation (bones, 3, 3) and shift (bones, 3) into VRM's T-pose."""
    at = dict(zip(bones.names, joints, strict=True))
    turns: dict[str, Rotation] = {}

    def aim(bone: str, child: str, direction: list[float], inherited: Rotation) -> Rotation:
        along = inherited.apply(at[child] - at[bone])
        turns[bone] = Rotation.align_vectors(direction, along)[0] * inherited
        return turns[bone]

    for side, x in _SIDES.items():
        still, out = Rotation.identity(), [x, 0.0, 0.0]
        turns[f"{side}Shoulder"] = Rotation.from_euler("z", x * _CLAVICLE_LIFT_DEGREES, True)
        arm = aim(f"{side}Arm", f"{side}ForeArm", out, still)
        forearm = aim(f"{side}ForeArm", f"{side}Hand", out, arm)
        hand = f"{side}Hand"
        palm = [at[f"{hand}Middle1"] - at[hand], at[f"{hand}Index1"] - at[f"{hand}Pinky1"]]
        flat = Rotation.align_vectors([out, [0, 0, 1]], unit(np.array(palm)), [np.inf, 1])[0]
        turns[hand] = flat
        # The forearm takes half of the twist that lays the palm flat, as a real one does.
        twist = (flat * forearm.inv()).as_rotvec()[0]
        turns[f"{side}ForeArm"] = Rotation.from_rotvec([twist / 2, 0, 0]) * forearm
        for finger in _FINGERS:
            turn, direction = flat, [x, 0.0, 1.0] if finger == "Thumb" else out
            for k in (1, 2, 3):
                turn = aim(f"{hand}{finger}{k}", f"{hand}{finger}{k + 1}", direction, turn)
        for bone, child in ((f"{side}UpLeg", f"{side}Leg"), (f"{side}Leg", f"{side}Foot")):
            _, down, forward = at[child] - at[bone]
            aim(bone, child, [-x * _LEG_SPLAY * down, down, forward], still)
        toes = at[f"{side}ToeBase"] - at[f"{side}Foot"]
        turns[f"{side}Foot"] = Rotation.from_euler("y", -np.arctan2(toes[0], toes[2]))

    rotations, shifts = np.tile(np.eye(3), (len(joints), 1, 1)), np.zeros_like(joints)
    for index, (name, parent) in enumerate(zip(bones.names, bones.parents, strict=True)):
        if parent >= 0:
            rotations[index] = turns[name].as_matrix() if name in turns else rotations[parent]
            moved = rotations[parent] @ joints[index] + shifts[parent]
            shifts[index] = moved - rotations[index] @ joints[index]
    return rotations, shifts
