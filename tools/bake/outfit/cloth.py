"""The cut that both looks start from: MakeHuman's body suit, let out until it hangs like cloth."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import ConvexHull, KDTree

from boothkit.arrays import Floats, smoothstep, unit
from fitting.geometry.mesh import boundary_loops
from fitting.rig.template import load_rig
from tools.bake.outfit.paint import bump
from tools.bake.outfit.piece import joint
from tools.bake.outfit.shell import MIRROR, Shell

Profile = dict[float, float]  # metres of ease, by place along a limb


@cache
def loose_suit(sleeve_ease: float = 0) -> Shell:
    """From the jaw to the wrists and toes, with no trace of muscle or bone."""
    suit = Shell.of("tights")
    x, y, _ = abs(suit.points.T)
    shoulder, hip = joint("LeftArm"), joint("LeftUpLeg")
    suit = suit.smoothed(6).smoothed(25, bump(x, shoulder[0], 0.07) * (y > 1.15)).subdivided()

    side = np.where(suit.points[:, :1] < 0, MIRROR, 1)
    places = suit.points * side
    x, y, _ = places.T
    wrist, elbow, knee = joint("LeftHand")[0], joint("LeftForeArm")[0], joint("LeftLeg")[1]
    sleeve = {0.24: -0.004, elbow: sleeve_ease, wrist - 0.1: 0.003 + sleeve_ease, wrist - 0.04: 0}
    leg = {0.1: 0.017, 0.33: 0.002, knee: 0.004, 0.74: 0.001}
    on_arm = smoothstep(shoulder[0] + 0.03, shoulder[0] + 0.13, x) * (y > 1.15)
    on_leg = smoothstep(0.76, 0.6, y) * (y > 0.1)
    on_trunk = smoothstep(hip[1] - 0.05, hip[1] + 0.03, y) * smoothstep(1.31, 1.2, y)
    places = places + on_arm[:, None] * _to_tube(places, on_arm > 0, 0, sleeve)
    places = places + on_leg[:, None] * _to_tube(places, on_leg > 0, 1, leg)
    on_trunk *= smoothstep(0.22, 0.15, x) ** smoothstep(1.12, 1.2, y)
    places = places + on_trunk[:, None] * _to_barrel(places, (on_trunk > 0) & (x < 0.19))
    return suit.at(places * side).smoothed(25)


@cache
def neckline() -> Floats:
    """(n, 3) a smooth, symmetric curve around the base of the neck, where the head's skin ends."""
    rig = load_rig()
    loops = boundary_loops(rig.parts["head"].quads)
    loop = rig.points[min(loops, key=lambda loop: rig.points[loop, 1].mean())]
    loop = np.vstack([loop, loop * MIRROR])
    known, wanted = around_neck(loop), np.linspace(-np.pi, np.pi, 1441)

    def harmonics(angles: Floats) -> Floats:
        return np.column_stack([f(k * angles) for k in range(3) for f in (np.cos, np.sin)])

    return harmonics(wanted) @ np.linalg.lstsq(harmonics(known), loop)[0]


def around_neck(places: Floats) -> Floats:
    """Radians from the throat, towards the left."""
    return np.arctan2(places[:, 0], places[:, 2] - joint("Neck")[2] - 0.015)


def from_neckline(places: Floats) -> Floats:
    return KDTree(neckline()).query(places)[0]


def on_neckline(places: Floats) -> tuple[Floats, Floats]:
    """The neckline in the direction of each place, and the level direction outwards there."""
    angles = around_neck(places)
    order = around_neck(neckline())
    nearest = [np.interp(angles, order, axis, period=2 * np.pi) for axis in neckline().T]
    return np.column_stack(nearest), np.column_stack([np.sin(angles), 0 * angles, np.cos(angles)])


def cut_neck(shell: Shell, width: float) -> Shell:
    """Without the neck, and `width` metres more."""
    return shell.clipped(from_neckline(shell.points) - width).largest()


def ellipse(ring: Floats, axis: int, centre: Floats, radii: tuple[float, float]) -> Floats:
    """Each place of a ring about `axis`, moved along its spoke to an ellipse around `centre`."""
    across = [other for other in range(3) if other != axis]
    low, high = ring[:, across].min(axis=0), ring[:, across].max(axis=0)
    places = np.tile(centre, (len(ring), 1))
    places[:, across] += unit((ring[:, across] - (low + high) / 2) / (high - low)) * radii
    return places


def wrist_section(x: float) -> tuple[Floats, Floats]:
    """The centre (3,) of the left wrist at `x`, and its radii in Y and Z."""
    skin = Shell.of("body", "hands")
    ring = skin.clipped(skin.points[:, 0] - x).points
    ring = ring[abs(ring[:, 0] - x) < 1e-4]
    return (ring.min(axis=0) + ring.max(axis=0)) / 2, np.ptp(ring[:, 1:], axis=0) / 2


def relief(height: Callable[[Floats], Floats], places: Floats) -> Floats:
    """The change of gain that shows folds of a given height: dark in hollows, lit from above."""
    here, step = height(places), 0.002
    slope = (here - height(places + np.array([0.5, 1, 0]) * step)) / step
    return np.tanh(16 * here + 0.2 * slope)


def _outline(along: Floats, across: Floats, *, taut: bool) -> Floats:
    """At each place, the most that `across` reaches there; if `taut`, bridging any hollows."""
    stations = np.arange(along.min(), along.max() + 0.005, 0.005)
    reach = np.array([across[abs(along - station) < 0.012].max() for station in stations])
    if taut:
        floor = [(stations[0], reach.min() - 1), (stations[-1], reach.min() - 1)]
        hull = ConvexHull(np.vstack([np.column_stack([stations, reach]), floor])).vertices
        hull = np.sort(hull[hull < len(stations)])
        reach = np.interp(stations, stations[hull], reach[hull])
    return np.interp(along, stations, gaussian_filter1d(reach, 5, mode="nearest"))


def _onto(flat: Floats, low: Floats, high: Floats, power: float) -> Floats:
    """How far each place (m, 2) is, along its spoke, from the superellipse that fills its box."""
    spokes = flat - (low + high) / 2
    size = (abs(spokes / ((high - low) / 2)) ** power).sum(axis=1, keepdims=True) ** (1 / power)
    return spokes / size - spokes


def _to_tube(places: Floats, chosen: np.ndarray, axis: int, ease: Profile) -> Floats:
    """Offsets (n, 3) that turn a limb into a sleeve or a trouser leg."""
    across = [other for other in range(3) if other != axis]
    along, flat = places[chosen, axis], places[chosen][:, across]
    room = np.interp(along, list(ease), list(ease.values()))[:, None]

    def reach(sign: int) -> Floats:
        lines = [[_outline(along, sign * c, taut=taut) for c in flat.T] for taut in (False, True)]
        return sign * (np.average(lines, axis=0, weights=[0.4, 0.6]).T + room)

    offsets = np.zeros_like(places)
    offsets[np.ix_(chosen, np.array(across))] = _onto(flat, reach(-1), reach(1), 2.1)
    return offsets


def _to_barrel(places: Floats, chosen: np.ndarray) -> Floats:
    """Offsets (n, 3) that hang the trunk's cloth from the chest and the shoulder blades."""
    x, y, z = places[chosen].T
    side = _outline(y, x, taut=False)
    front = _outline(y, z, taut=True) - 0.008 * smoothstep(1.0, 1.2, y)
    back = -(0.6 * _outline(y, -z, taut=True) + 0.4 * _outline(y, -z, taut=False))
    low, high = np.column_stack([-side, back]), np.column_stack([side, front])
    offsets = np.zeros_like(places)
    offsets[chosen, ::2] = _onto(np.column_stack([x, z]), low, high, 2.45)
    return offsets
