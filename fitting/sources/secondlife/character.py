"""The character files of the user's own viewer."""

from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from boothkit.arrays import Floats, Ints, Mask
from boothkit.errors import InputError
from fitting.sources.secondlife.llm import read_llm
from fitting.sources.secondlife.parameters import Parameter, Shape, all_weights, driven_by, vector
from fitting.sources.secondlife.xml_files import read_xml

_FOLDERS = (".", "character", "Contents/Resources/character", "indra/newview/character")
_REINSTALL = "Reinstall the viewer."
_RIG_AXES = [1, 2, 0]  # the viewer's left, up and forward
_FACE_TABS = ("head", "eyes", "nose", "mouth", "chin")
# They lower the error by making a face that nobody would choose.
ASYMMETRIC = {662: "Face Shear", 664: "Eye Pop", 656: "Crooked Nose", 663: "Shift Mouth"}


@dataclass(frozen=True, eq=False)
class Character:
    """The head, in metres from its joint, along the rig's axes.

    A vertex is `(1 + sum(weight * growth)) * (rest + sum(weight * morph))`.
    """

    parameters: dict[int, Parameter]
    rest: Floats  # (n, 3)
    triangles: Ints  # (t, 3)
    neck: Mask  # (n,) the vertices that the neck's joint moves
    morphs: dict[int, Floats]  # (n, 3) by parameter
    growths: dict[int, Floats]  # (n, 3) by parameter, through the bones that it scales

    def head(self, shape: Shape) -> Floats:
        """(n, 3)"""
        scale, morphed = self.factors(all_weights(self.parameters, shape))
        return scale * morphed

    def factors(self, weights: Shape) -> tuple[Floats, Floats]:
        """The bones' scale (n, 3) and the morphed vertices (n, 3), from every weight."""
        scale = sum((weights[key] * v for key, v in self.growths.items()), np.ones_like(self.rest))
        return scale, sum((weights[key] * v for key, v in self.morphs.items()), self.rest)

    def face_sliders(self) -> list[Parameter]:
        """The symmetric sliders of the editor's face tabs that move the head, by tab."""
        acting = self.morphs.keys() | self.growths.keys()
        return [
            slider
            for tab in _FACE_TABS
            for slider in self.parameters.values()
            if slider.in_shape and slider.tab == tab and slider.id not in ASYMMETRIC
            if acting & driven_by(self.parameters, slider.id, 0).keys()
        ]


def read_character(viewer: Path) -> Character:
    """`viewer` is where it is installed, or the character folder itself."""
    paths = (viewer / folder / "avatar_lad.xml" for folder in _FOLDERS)
    path = next((path for path in paths if path.is_file()), None)
    if path is None:
        raise InputError(
            f"{viewer} has no avatar_lad.xml, nor a character folder with one.",
            "Give the folder in which Firestorm or the Second Life viewer is installed.",
        )
    try:
        return _character(read_xml(path, "linden_avatar", _REINSTALL), path.parent)
    except (KeyError, ValueError) as error:
        raise InputError(f"{path} does not define a head ({error}).", _REINSTALL) from None


def _character(definition: Element, folder: Path) -> Character:
    parameters: dict[int, Parameter] = {}
    for parameter in map(Parameter.parse, definition.iter("param")):
        parameters.setdefault(parameter.id, parameter)  # meshes that share one each repeat it
    head = _only(definition, "mesh[@type='headMesh'][@lod='0']")
    mesh = read_llm(folder / Path(head.attrib["file_name"]).name)
    skeleton = folder / Path(_only(definition, "skeleton").attrib["file_name"]).name
    joint = _head_joint(read_xml(skeleton, "linden_skeleton", _REINSTALL))

    own = (parameters[int(element.attrib["id"])] for element in head.iterfind("param"))
    morphs = {p.id: mesh.morphs[p.name][:, _RIG_AXES] for p in own if p.name in mesh.morphs}
    # The mesh hangs on two joints: a weight of 1 is the neck, and 2 the head.
    on_head = (mesh.weights - 1).clip(0, 1)[:, None]
    shares = {"mHead": on_head, "mNeck": 1 - on_head}
    growths = {
        key: np.sum([shares[bone] * p.bone_scales[bone][_RIG_AXES] for bone in bones], axis=0)
        for key, p in parameters.items()
        if (bones := shares.keys() & p.bone_scales.keys())
    }
    rest = (mesh.positions - joint)[:, _RIG_AXES]
    return Character(parameters, rest, mesh.triangles, on_head[:, 0] < 1, morphs, growths)


def _only(parent: Element, path: str) -> Element:
    if (found := parent.find(path)) is None:
        raise ValueError(f"it has no {path}")
    return found


def _head_joint(skeleton: Element) -> Floats:
    head = _only(skeleton, ".//bone[@name='mHead']")
    chain = (bone for bone in skeleton.iter("bone") if head in bone.iter("bone"))
    return np.sum([vector(bone.attrib["pivot"]) for bone in chain], axis=0)
