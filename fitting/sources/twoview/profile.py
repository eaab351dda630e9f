"""Finding a face on an outline. A landmark network that was trained on fronts cannot.

The face detector says where to look. Where it sees nothing, the whole outline is searched.
"""

from dataclasses import dataclass
from functools import cache

import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels
from fitting.rig.anatomy import load_anatomy
from fitting.rig.landmark_sites import landmark_sites
from fitting.shape.head.modes import shape_modes
from fitting.sources.twoview.features import IN_PROFILE
from fitting.sources.twoview.keypoints import Keypoints, find_keypoints
from fitting.sources.twoview.midline import midline_sites, pair_up, side_on
from fitting.sources.twoview.points import Named
from fitting.sources.twoview.silhouette import Silhouette, find_silhouette, outward, resampled
from fitting.vision.networks import Networks, Patch

_ROUGH_PX, _FINE_PX = 384, 640
_HEAD_M = 0.38  # a square that holds any head with its hair
_TILTS = np.radians(np.arange(-30, 31, 6))
_FACE_SHARES = np.geomspace(0.09, 0.75, 28)  # of the patch, from the forehead to the chin
_FACE_M = 0.15
_SMALLEST_PX = 75  # anything smaller that looks like a face is an ear or a fold of cloth
_REACH_M = 0.008
_SCATTER_M = 0.006
_SHORTLIST = 10
# Of the pairing. A clean profile costs about 0.2; a front view or the back of a head, over 0.5.
_CLEAR_COST, _FACE_COST = 0.35, 0.45
_DETECTED_COST = 0.7  # a fringe or a beard may cost this much, where the detector saw a face
_KEYPOINTS_M = np.array([[0, 0, 0.005], [0, -0.033, 0.041], [0, -0.067, 0.024], [0, -0.014, -0.07]])
_NOSE_DOUBT_M, _SIZE_DOUBT = 0.03, 1.45  # how far from the detector's an outline's face may be


@dataclass(frozen=True)
class Layout:
    """How the rig's profile lies in a picture: turned and scaled by `turn`, then shifted."""

    looks_right: bool
    turn: complex  # pixels for each metre
    eyes: complex  # pixels

    @classmethod
    def through(cls, rig_points: Floats, pixels: Floats, looks_right: bool) -> "Layout":
        """The one that takes `rig_points` (n, 3) nearest to `pixels` (n, 2)."""
        flat = _flat(rig_points, looks_right)
        design = np.column_stack([flat, np.ones(len(flat))])
        return cls(looks_right, *np.linalg.lstsq(design, pixels @ [1, 1j])[0].tolist())

    def pixels(self, rig_points: Floats) -> Floats:
        placed = _flat(rig_points, self.looks_right) * self.turn + self.eyes
        return np.column_stack([placed.real, placed.imag])

    def head_patch(self) -> Patch:
        return Patch(
            self.pixels(load_anatomy().centre[None] - [0, 0.01, 0])[0], abs(self.turn) * _HEAD_M
        )


@dataclass(frozen=True, eq=False)
class Profile:
    layout: Layout
    silhouette: Silhouette | None  # None if only given points can be trusted
    clear: bool
    ear: Floats | None  # (2,) pixels, roughly


def find_profile(networks: Networks, picture: Pixels, given: Named) -> Profile | None:
    """Three or more `given` points say where the face is, and spare the search."""
    places = _where_to_look(picture)
    seen = find_keypoints(networks, picture, places)
    ear = seen.ear if seen else None
    if len(given) >= 3:
        layout = _layout_of(given)
        silhouette = _close_silhouette(networks, picture, layout)
        cost = _settled(layout, silhouette)[0] if silhouette else np.inf
        return Profile(layout, silhouette if cost < _FACE_COST else None, cost < _CLEAR_COST, ear)
    near = _detected(seen) if seen else None
    if near and (rough := find_silhouette(networks, picture, near.head_patch(), _ROUGH_PX)):
        cost, layout = _search(rough, near)
        if cost < _DETECTED_COST and (closer := _close_silhouette(networks, picture, layout)):
            cost, layout = _settled(layout, closer)
            return Profile(layout, closer, cost < _CLEAR_COST, ear)
    for patch in places:
        rough = find_silhouette(networks, picture, patch, _ROUGH_PX)
        if rough is None:
            continue
        if silhouette := _close_silhouette(networks, picture, _search(rough)[1]):
            cost, layout = _search(silhouette)
            if cost < _FACE_COST and abs(layout.turn) * _FACE_M > _SMALLEST_PX:
                return Profile(layout, silhouette, cost < _CLEAR_COST, None)
    return None


def _detected(seen: Keypoints) -> Layout:
    pixels = np.array([seen.eye, seen.nose, seen.mouth, seen.ear])
    return Layout.through(load_anatomy().eye_level + _KEYPOINTS_M, pixels, seen.looks_right)


def _close_silhouette(networks: Networks, picture: Pixels, layout: Layout) -> Silhouette | None:
    face = layout.pixels(midline_sites() @ load_anatomy().points)
    return find_silhouette(networks, picture, layout.head_patch(), _FINE_PX, face)


def _flat(rig_points: Floats, looks_right: bool) -> Floats:
    return side_on(rig_points) if looks_right else -side_on(rig_points).conj()


def _layout_of(given: Named) -> Layout:
    places = landmark_sites()[[IN_PROFILE[name] for name in given]] @ load_anatomy().points
    pixels = np.array(list(given.values()))
    layouts = (Layout.through(places, pixels, side) for side in (True, False))
    return min(layouts, key=lambda layout: float(np.linalg.norm(layout.pixels(places) - pixels)))


def _where_to_look(picture: Pixels) -> list[Patch]:
    """All of it, then its upper middle."""
    height, width = picture.shape[:2]
    views = ((0.5, max(width, height)), (0.35, 0.7 * height), (0.22, 0.45 * height))
    return [Patch(np.array([width / 2, down * height]), side) for down, side in views]


def _search(silhouette: Silhouette, near: Layout | None = None) -> tuple[float, Layout]:
    """Try the nose's tip all along the outline, at every size and tilt, facing both ways.

    With a layout to keep `near`, only the likes of that one are tried.
    """
    side, patch = len(silhouette.mask), silhouette.patch
    inside, outside = (
        cv2.distanceTransform(np.uint8(mask), cv2.DIST_L2, 5)
        for mask in (silhouette.mask, ~silhouette.mask)
    )
    signed = cv2.GaussianBlur(outside - inside, (0, 0), 1)
    down, across = np.gradient(signed)
    facing = np.exp(1j * np.arctan2(down, across)).astype(np.complex64)
    pixel = patch.side / side
    origin = (patch.centre - pixel * (side - 1) / 2) @ [1, 1j]
    line = resampled(silhouette.outline, patch.side / 200)
    sites = (midline_sites() @ load_anatomy().points)[::4]

    shares = _FACE_SHARES
    if near:
        nose = near.pixels(sites[[sites[:, 2].argmax()]])
        sizes = shares * patch.side / _FACE_M / abs(near.turn)
        shares = shares[abs(np.log(sizes)) < np.log(_SIZE_DOUBT)]
        close = np.linalg.norm(line - nose, axis=1) < _NOSE_DOUBT_M * abs(near.turn)
    else:
        close = np.ones(len(line), bool)

    shortlist = []
    for looks_right in (near.looks_right,) if near else (True, False):
        own, forward = _flat(sites, looks_right), 1 if looks_right else -1
        tip = own[sites[:, 2].argmax()]
        normals = (outward(np.column_stack([own.real, own.imag])) @ [1, 1j]) * forward
        tips = (line[close & (outward(line)[:, 0] * forward > 0.5)] @ [1, 1j] - origin) / pixel
        for share in shares if len(tips) else ():
            turns = share * side / _FACE_M * np.exp(1j * _TILTS)
            at = tips[:, None, None] + turns[:, None] * (own - tip)
            cells = tuple(np.rint(v).astype(int).clip(0, side - 1) for v in (at.imag, at.real))
            apart = np.minimum(np.abs(signed[cells]) / (abs(turns[0]) * _REACH_M), 1.5)
            along = (facing[cells] * (normals * np.exp(1j * _TILTS)[:, None]).conj()).real
            scores = (apart + 2 * (1 - along)).mean(axis=2)
            where, tilt = np.unravel_index(scores.argmin(), scores.shape)
            eyes = origin + pixel * (tips[where] - turns[tilt] * tip)
            shortlist.append((scores.min(), Layout(looks_right, turns[tilt] * pixel, eyes)))
    shortlist.sort(key=lambda scored: scored[0])
    settled = (_settled(layout, silhouette) for _, layout in shortlist[:_SHORTLIST])
    nowhere = np.inf, Layout(True, patch.side / _HEAD_M, complex(*patch.centre))
    return min(settled, key=lambda scored: scored[0], default=nowhere)


def _settled(layout: Layout, silhouette: Silhouette) -> tuple[float, Layout]:
    """The layout improved, and the cost of pairing the outline with the likest ordinary profile."""
    usual = sites = midline_sites() @ load_anatomy().points
    for _ in range(4):
        pairing = pair_up(layout.pixels(sites), silhouette.outline, layout.looks_right, _REACH_M)
        layout = Layout.through(usual, pairing.points, layout.looks_right)
        off = (pairing.points - layout.pixels(usual)) @ [1, 1j] / layout.turn
        forward = off.real if layout.looks_right else -off.real
        change = (_ordinary_part() @ np.r_[-off.imag, forward]).reshape(2, -1).T
        sites = usual + np.column_stack([np.zeros(len(usual)), change])
    return pairing.cost, layout


@cache
def _ordinary_part() -> Floats:
    """Keeps what faces differ in, of a change to the sites' heights and then their depths."""
    modes = np.vstack([midline_sites() @ shape_modes()[:, axis] for axis in (1, 2)])
    spread = modes @ modes.T
    return np.linalg.solve(spread + _SCATTER_M**2 * np.eye(len(spread)), spread).T
