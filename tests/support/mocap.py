"""BVH files of a made-up performer, with the names, units and rest pose of the CMU conversions."""

import numpy as np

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
