"""One avatar's face: its muscles, and the morph targets that they make."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from animation.data import load_table
from animation.face.muscles import Hinge, Muscle
from animation.face.sites import Locator
from boothkit.arrays import Floats, dot, smoothstep
from fitting.figure.model import Deltas, Model, Morph, Surface
from fitting.geometry.mesh import vertex_normals
from fitting.rig.anatomy import load_anatomy

PREFIX = "expression_"
JAW_SHUT = "speech_jawShut"  # undoes an expression's open jaw, so that visemes can take it over

_SIDES = {"left": 1, "right": -1}
_JAW_JOINT_M = np.array([0.068, -0.022, -0.056])  # from between the template's eyes
_LEAST_MOVE_M = 0.0001
_LEAST_TURN = 0.06  # of a normal, in radians
_LID_CLEARANCE_M = (0.001, 0.013)  # muscles leave the lids' edges on the eyeball
_NOSE_MM = np.array([[0, -20], [0, -34], [-9, -34], [9, -34]])  # its cartilage hardly stretches
_NOSE_REACH_M, _NOSE_STIFFNESS = (0.028, 0.008), 0.85


class Face:
    """Its points are the vertices of all the head's surfaces, the skin's first."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._surfaces = model.parts["Head"]
        self._skin = self._surfaces[0].mesh
        self._starts = np.cumsum([0, *(len(s.mesh.positions) for s in self._surfaces)])
        self._points = np.vstack([s.mesh.positions for s in self._surfaces]).astype(float)
        self._locator = Locator(self._skin)
        self.muscles = dict(self._place_muscles())
        self._hinges = dict(self._place_hinges())
        self._contractions = dict(self._contract())

    def offsets(self, recipe: Mapping[str, float]) -> Floats:
        """(points, 3) for an entry of data/expressions.toml."""
        offsets = np.zeros(self._points.shape, np.float32)
        for name, amount in sided(recipe).items():
            if hinge := self._hinges.get(name):
                offsets[hinge.vertices] += hinge.turned(amount)
            else:
                offsets += amount * self._contractions[name]
        return offsets

    def with_expressions(self) -> Model:
        """The model, with a morph for each expression after its own."""
        recipes = load_table("expressions")
        shapes = {PREFIX + name: self.offsets(recipe) for name, recipe in recipes.items()}
        shapes[JAW_SHUT] = -3 * self.offsets({"jaw": 1 / 3})  # most true to a jaw a third open
        surfaces = tuple(
            _with_morphs(surface, {name: shape[start:end] for name, shape in shapes.items()})
            for surface, start, end in zip(
                self._surfaces, self._starts, self._starts[1:], strict=False
            )
        )
        return replace(
            self._model,
            parts={**self._model.parts, "Head": surfaces},
            morph_names=tuple(dict.fromkeys([*self._model.morph_names, *shapes])),
        )

    def _place_muscles(self) -> Iterator[tuple[str, Muscle]]:
        for name, entry in load_table("muscles").items():
            for side, sign in _SIDES.items():
                ends_mm = np.array([entry["origin"], entry["insertion"]]) * [sign, 1]
                origin, insertion = self._locator.front(ends_mm) @ self._skin.positions
                # A muscle that is longer on this face than on the template also pulls further.
                scale = np.linalg.norm((origin - insertion)[:2]) / np.linalg.norm(
                    np.diff(ends_mm.T)
                )
                fade_m, pull_m = entry["fade_mm"] * scale, entry["pull_mm"] * scale
                spread = np.radians(entry["spread_deg"])
                yield f"{name}_{side}", Muscle(origin, insertion, spread, fade_m, pull_m)

    def _place_hinges(self) -> Iterator[tuple[str, Hinge]]:
        anatomy = load_anatomy()
        skin = anatomy.skin.points
        gaps = np.linalg.norm(anatomy.points[skin] - anatomy.eye_level - _JAW_JOINT_M, axis=1)
        (joint,) = self._locator.vertices(skin[[gaps.argmin()]]) @ self._skin.positions
        yield "jaw", Hinge(self._points, joint, self._deltas("jawOpen"))
        for side in _SIDES:
            eye = self._model.bones.joint(f"{side.title()}Eye")
            for name, morph in (("lids", "eyeBlink"), ("squint", "eyeSquint")):
                yield f"{name}_{side}", Hinge(self._points, eye, self._deltas(morph + side.title()))

    def _contract(self) -> Iterator[tuple[str, Floats]]:
        jaw, on_jaw = self._hinges["jaw"], np.zeros(len(self._points))
        on_jaw[jaw.vertices] = jaw.angles / np.percentile(jaw.angles, 90)
        lower = smoothstep(0.05, 0.85, on_jaw)
        soft, lips = self._softness(), {"upper": 1 - lower, "lower": lower, None: np.ones(1)}
        for name, muscle in self.muscles.items():
            follows = soft * lips[load_table("muscles")[name.rpartition("_")[0]].get("lip")]
            yield name, (muscle.contraction(self._points) * follows[:, None]).astype(np.float32)

    def _softness(self) -> Floats:
        """(points,) how freely each follows the muscles. Teeth, tongue and eyeballs do not."""
        soft = np.zeros(len(self._points))
        soft[: self._starts[1]] = 1
        for name in self._model.morph_names:
            if name.startswith(("mouthSmile", "mouthPucker", "mouthFunnel", "cheekPuff")):
                soft[self._deltas(name).vertices] = 1
        edges = np.concatenate([eye.edge for eye in load_anatomy().eyes])
        lids = KDTree(self._locator.vertices(edges) @ self._skin.positions)
        nose = KDTree(self._locator.front(_NOSE_MM) @ self._skin.positions)
        soft *= 1 - _NOSE_STIFFNESS * smoothstep(*_NOSE_REACH_M, nose.query(self._points)[0])
        return soft * smoothstep(*_LID_CLEARANCE_M, lids.query(self._points)[0])

    def _deltas(self, morph: str) -> Deltas:
        found = [
            (surface.morphs[morph].positions, start)
            for surface, start in zip(self._surfaces, self._starts, strict=False)
            if morph in surface.morphs
        ]
        return Deltas(
            np.concatenate([deltas.vertices.astype(int) + start for deltas, start in found]),
            np.vstack([deltas.values for deltas, _ in found]),
        )


def sided(recipe: Mapping[str, float]) -> dict[str, float]:
    """The recipe with each muscle and lid named by its side."""
    amounts: dict[str, float] = {}
    for name, amount in recipe.items():
        single = name == "jaw" or name.rpartition("_")[2] in _SIDES
        amounts |= {name: amount} if single else {f"{name}_{side}": amount for side in _SIDES}
    return amounts


def _with_morphs(surface: Surface, shapes: dict[str, Floats]) -> Surface:
    mesh, morphs = surface.mesh, dict(surface.morphs)
    normals = vertex_normals(mesh.positions, mesh.triangles)
    for name, offsets in shapes.items():
        moves = _exceeding(offsets, _LEAST_MOVE_M)
        if len(moves.vertices):
            turns = vertex_normals(mesh.positions + offsets, mesh.triangles) - normals
            morphs[name] = Morph(moves, _exceeding(turns, _LEAST_TURN))
    return replace(surface, morphs=morphs)


def _exceeding(vectors: Floats, length: float) -> Deltas:
    vertices = np.flatnonzero(dot(vectors, vectors) > length**2)
    return Deltas(vertices, vectors[vertices])
