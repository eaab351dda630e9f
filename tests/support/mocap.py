"""BVH files of a made-up performer, with the names, units and rest pose of the CMU conversions."""

import warnings

import numpy as np
from scipy.spatial.transform import Rotation

_SPLAY = np.array([np.sin(np.radians(20)), -np.cos(np.radians(20)), 0])  # of the legs, at rest
LEG = 14.5
HIP_HEIGHT = LEG + 2.8
STANDING = {"LeftUpLeg": (0, 0, -20), "RightUpLeg": (0, 0, 20)}


def _chain(*links):
    """Each link is a name, an offset, and any branches besides the next link."""
    (name, offset, *branches), *rest = links
    return name, offset, [*branches, *([_chain(*rest)] if rest else [])]


def _side(side):
    def at(x, y=0, z=0):
        return (x if side == "Left" else -x), y, z

    leg = _chain(
        (f"{side[0]}HipJoint", at(0)),
        (f"{side}UpLeg", at(1.5, -1.8, 0.7)),
        (f"{side}Leg", at(*7 * _SPLAY)),
        (f"{side}Foot", at(*7.5 * _SPLAY)),
        (f"{side}ToeBase", at(0.17, -0.47, 2.1)),
        (None, at(0, 0, 1.1)),
    )
    arm = _chain(
        (f"{side}Shoulder", at(0)),
        (f"{side}Arm", at(3.3, 1.2, -0.5)),
        (f"{side}ForeArm", at(5.2)),
        (f"{side}Hand", at(3.5), _chain((f"{side[0]}Thumb", at(0)), (None, at(0.5, 0, 0.5)))),
        (f"{side}FingerBase", at(0)),
        (f"{side}HandIndex1", at(0.6)),
        (None, at(0.5)),
    )
    return leg, arm


def _skeleton():
    (left_leg, left_arm), (right_leg, right_arm) = _side("Left"), _side("Right")
    return _chain(
        ("Hips", (0, 0, 0), left_leg, right_leg),
        ("LowerBack", (0, 0, 0)),
        ("Spine", (0, 2, -0.2)),
        ("Spine1", (0, 2, 0), left_arm, right_arm),
        ("Neck", (0, 0, 0)),
        ("Neck1", (0, 1.7, 0.1)),
        ("Head", (0, 1.7, 0)),
        (None, (0, 1.8, 0)),
    )


def bvh(frames, frame_s=1 / 30, scale=1.0, z_up=False):
    """Each frame gives joints their degrees about X, Y and Z, and may give the hips a "place"."""
    lines, names = ["HIERARCHY"], []
    axes = "YZX" if z_up else "ZYX"  # the same three turns, by the names that they have there

    def lengths(vector):
        x, y, z = np.multiply(vector, scale)
        return " ".join(f"{value:.5f}" for value in ((x, -z, y) if z_up else (x, y, z)))

    def write(joint, depth):
        name, offset, children = joint
        tabs = "\t" * depth
        heading = f"{'JOINT' if depth else 'ROOT'} {name}" if name else "End Site"
        lines.extend([tabs + heading, tabs + "{", f"{tabs}\tOFFSET {lengths(offset)}"])
        if name:
            names.append(name)
            places = "3" if depth else "6 Xposition Yposition Zposition"
            lines.append(f"{tabs}\tCHANNELS {places} " + " ".join(f"{a}rotation" for a in axes))
        for child in children:
            write(child, depth + 1)
        lines.append(tabs + "}")

    write(_skeleton(), 0)
    lines += ["MOTION", f"Frames: {len(frames)}", f"Frame Time: {frame_s:.7f}"]
    for frame in frames:
        turns = [(STANDING | frame).get(name, (0, 0, 0)) for name in names]
        angles = (f"{-z if z_up else z:.4f} {y:.4f} {x:.4f}" for x, y, z in turns)
        lines.append(" ".join([lengths(frame.get("place", (0, HIP_HEIGHT, 0))), *angles]))
    return "\n".join(lines) + "\n"


def dance(frames=60):
    """Upright, with every knee and elbow bending, and a different motion on each side."""
    return [
        {
            "Hips": (0, 40 * t, 0),
            "Spine": (10 * wave, 0, 0),
            "Head": (0, 25 * wave, 0),
            "LeftUpLeg": (-50 * lift, 0, -20),
            "LeftLeg": _about(np.cross(_SPLAY, [0, 0, -1]), 70 * lift),
            "RightUpLeg": (-30 * other, 0, 20),
            "RightLeg": _about(np.cross(_SPLAY * [-1, 1, 1], [0, 0, -1]), 60 * other),
            "LeftArm": (0, 0, -60 + 20 * wave),
            "LeftForeArm": (0, -50 - 40 * wave, 0),
            "RightArm": (0, 20, 30 * wave),
            "RightForeArm": (0, 45 + 30 * wave, 0),
        }
        for t in np.linspace(0, 1, frames)
        for wave in [np.sin(4 * np.pi * t)]
        for lift, other in [(max(wave, 0) ** 2, min(wave, 0) ** 2)]
    ]


def _about(axis, degrees):
    return Rotation.from_rotvec(axis * degrees, degrees=True).as_euler("xyz", degrees=True)


def rerigged(capture, bone_axis=None, world=None, anonymous=False, twists=False, floor=False):
    """The same performance as another rigger's software would write it.

    bone_axis: every joint's own axes are turned, to lay its bone along this one.
    world: a turn of the whole stage.
    twists: each long bone has a joint halfway.
    floor: the root stays at the origin, and carries markers beside the hips.
    """
    poses, world = capture.poses(), world or Rotation.identity()
    count, lines, columns = len(capture.values), ["HIERARCHY"], []
    longest = max(np.linalg.norm(joint.offset) for joint in capture.joints[1:])

    def node(name, parent, turn, place, moves=False):
        """Opens a joint, and returns what its children need."""
        offsets = parent[0].apply(place - parent[1], inverse=True)
        name = f"j{len(lines)}" if anonymous and name else name
        heading = f"{'JOINT' if columns else 'ROOT'} {name}" if name else "End Site"
        lines.extend([heading, "{", "OFFSET {:.5f} {:.5f} {:.5f}".format(*offsets[0])])
        if name:
            places = "6 Xposition Yposition Zposition" if moves else "3"
            lines.append(f"CHANNELS {places} Zrotation Xrotation Yrotation")
            with warnings.catch_warnings(action="ignore"):  # of gimbal lock
                angles = (parent[0].inv() * turn).as_euler("ZXY", degrees=True)
            columns.extend([offsets, angles] if moves else [angles])
        return turn, place

    def write(joint, parent):
        turn, place = world * poses.turns[joint], world.apply(poses.places[joint])
        bone = max((child.offset for child in joint.children), key=np.linalg.norm, default=0)
        if bone_axis is not None and np.any(bone):
            square = Rotation.create_group("O")
            turn = turn * square[int(np.argmax(square.apply(bone_axis) @ bone))]
        halved = twists and joint.parent and np.linalg.norm(joint.offset) > 0.45 * longest
        if halved:
            parent = node("Roll", parent, parent[0], (parent[1] + place) / 2)
        own = node(joint.channels and joint.name, parent, turn, place, moves=not joint.parent)
        for child in joint.children[::-1]:
            write(child, own)
        lines.extend("}" * (1 + bool(halved)))

    origin = Rotation.identity(count), np.zeros((count, 3))
    if floor:
        node("Reference", origin, *origin, moves=True)
        for side in (1, -1):
            marker = node("Target", origin, origin[0], origin[1] + side * longest, moves=True)
            node("", marker, marker[0], marker[1] + longest)
            lines.extend("}}")
    write(capture.joints[0], origin)
    lines += [*"}" * floor, "MOTION", f"Frames: {count}", f"Frame Time: {capture.frame_s}"]
    lines += [" ".join(f"{value:.4f}" for value in row) for row in np.hstack(columns)]
    return "\n".join(lines) + "\n"
