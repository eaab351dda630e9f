"""A small character folder in the viewer's formats, made from the rig's head."""

import struct

import numpy as np

from fitting.rig.anatomy import load_anatomy
from fitting.rig.template import load_rig

HEAD_JOINT = np.array([0.04, 0, 1.5])  # the viewer's frame: forward, left, up
MORPHS = {
    "Nose": "nose-scale-depth-incr",
    "Chin": "chin-prominent-incr",
    "Thin": "head-fat-decr",
    "Fat": "head-fat-incr",
    "Crooked": "nose-trans-out",
    "Male": "head-square",
}
SKELETON = """<linden_skeleton><bone name="mPelvis" pivot="0 0 1">
<bone name="mNeck" pivot=".04 0 .4">
<bone name="mHead" pivot="0 0 .1"/></bone>
<bone name="mHip" pivot="9 9 9"/></bone></linden_skeleton>"""
DEFINITION = """<linden_avatar version="2.0">
<skeleton file_name="avatar_skeleton.xml">
  <param id="33" group="0" wearable="shape" edit_group="shape_body" name="Height"
    value_min="-2.3" value_max="2">
    <param_skeleton><bone name="mNeck" scale="0 0 .02"/></param_skeleton></param>
  <param id="655" group="1" name="Bone" value_min="-.1" value_max=".1">
    <param_skeleton><bone name="mHead" scale="1 1 1"/></param_skeleton></param>
</skeleton>
<mesh type="headMesh" lod="0" file_name="avatar_head.llm">
  <param id="2" group="0" wearable="shape" edit_group="shape_nose" name="Nose" label="Nose Size"
    value_min="-1" value_max="1.5"/>
  <param id="7" group="0" wearable="shape" edit_group="shape_chin" name="Chin"
    value_min="-1" value_max="1"/>
  <param id="656" group="0" wearable="shape" edit_group="shape_nose" name="Crooked"
    value_min="-1" value_max="1"/>
  <param id="101" group="1" name="Thin"/>
  <param id="102" group="1" name="Fat"/>
  <param id="40" group="1" name="Male" sex="male"/>
</mesh>
<driver_parameters>
  <param id="193" group="0" wearable="shape" edit_group="shape_head" name="Cheeks"
    value_default=".5">
    <param_driver>
      <driven id="101" min1="0" max1="0" max2="0" min2=".5"/>
      <driven id="102" min1=".5" max1="1" max2="1" min2="1"/>
    </param_driver></param>
  <param id="682" group="0" wearable="shape" edit_group="shape_head" name="Head Size"
    value_default=".5">
    <param_driver><driven id="655"/><driven id="999"/></param_driver></param>
  <param id="80" group="0" wearable="shape" edit_group="dummy" name="male">
    <param_driver><driven id="40"/></param_driver></param>
</driver_parameters>
</linden_avatar>"""


def write_viewer(folder):
    character = folder / "character"
    character.mkdir(parents=True)
    (character / "avatar_lad.xml").write_text(DEFINITION)
    (character / "avatar_skeleton.xml").write_text(SKELETON)
    (character / "avatar_head.llm").write_bytes(_mesh())
    return folder


def _mesh():
    anatomy = load_anatomy()
    skin, axes = anatomy.skin.points, [2, 0, 1]
    count, triangles = len(skin), np.searchsorted(skin, anatomy.skin.triangles)
    parts = [
        struct.pack("<24sBB37xH", b"Linden Binary Mesh 1.0", 1, 0, count),
        anatomy.points[skin][:, axes].astype("<f4").tobytes(),
        bytes(32 * count),
        (1 + np.minimum(anatomy.above_collar[skin] / 0.03, 1)).astype("<f4").tobytes(),
        struct.pack("<H", len(triangles)) + triangles.astype("<u2").tobytes(),
        struct.pack("<H64s64s", 2, b"mHead", b"mNeck"),
    ]
    for name, target in MORPHS.items():
        offsets = load_rig().face_targets[target][skin][:, axes]
        moved = np.flatnonzero(offsets.any(axis=1))
        parts.append(struct.pack("<64si", name.encode(), len(moved)))
        parts += [struct.pack("<I3f32x", vertex, *offsets[vertex]) for vertex in moved]
    return b"".join([*parts, struct.pack("<64si", b"End Morphs", 0)])
