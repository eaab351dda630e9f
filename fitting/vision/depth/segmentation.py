"""Finding the guest in a depth map."""

import math
from collections.abc import Iterator

import cv2
import numpy as np

from boothkit.arrays import DepthMap, Floats, Ints, Mask, Pixels
from boothkit.errors import InputError
from calibration.floor import find_floor
from calibration.model import DepthSensor, Floor
from fitting.vision.depth.people import Thing, count_company
from fitting.vision.depth.silhouette import Silhouette
from fitting.vision.depth.view import DepthView

_NOISE_M = 0.05  # a reading this much nearer than the background plate is something new
_FLYING_M = 0.04  # at an outline, a reading this far behind its neighbours is a mixture
_JUMP_M = 0.15  # neighbours this far apart are not on one surface
_BODY_DEPTH_M = 0.45  # a standing person lies within this of their median depth
_FLOOR_CLEARANCE_M = 0.015
_ON_THE_MARK_M = 0.5
_LEAST_PIECE_M2 = 0.005
_MOST_THINGS = 16
_SAMPLE_M = 0.011  # between the points by which a shape is judged
_EDGE_RAD = 0.0025  # how far to each side of an outline a sensor's readings are spoilt, at least
_GAP_M = (0.075, 0.035)  # the height and width of a hole that is closed, such as a dark belt's
_HAIR_M = 0.15  # how far above the last reading dark hair may reach
_HAIRLINE_M = 0.075  # and how far below it
_HEM_M = 0.7  # above the floor, at most
_FAR_M = 100.0
_LEVEL = np.array([0.0, 1.0, 0.0])


def segment(depth: DepthMap, sensor: DepthSensor) -> Silhouette | None:
    """The guest, or None if there is nobody. Every threshold is a length or an angle."""
    metres = depth * np.float32(0.001)
    if sensor.background is None:
        background = np.zeros_like(metres)
    elif sensor.background.shape == depth.shape:
        background = sensor.background * np.float32(0.001)
    else:
        raise InputError(
            f"The depth map is {depth.shape[1]}x{depth.shape[0]} px, but the calibration's "
            f"background is {sensor.background.shape[1]}x{sensor.background.shape[0]}.",
            "Use the sensor that was calibrated, or calibrate again.",
        )
    # Calibration has already looked for the floor in a background plate.
    floor = sensor.floor or (find_floor(sensor, depth) if sensor.background is None else None)
    view = DepthView.over(floor or Floor(_LEVEL, 0), sensor)
    foreground = (depth > 0) & ((background == 0) | (metres < background - _NOISE_M))
    if floor:
        foreground &= _heights(metres, view) > _FLOOR_CLEARANCE_M
    edge = np.ones((2 * math.ceil(_EDGE_RAD * sensor.fx) + 1,) * 2, np.uint8)
    nearest = cv2.erode(np.where(foreground, metres, np.float32(_FAR_M)), edge)
    surfaces = foreground & (metres - nearest < _JUMP_M)
    unread = (depth == 0) & (background > 0)
    # A full skirt's hem stands so far ahead of the legs that it would cut them off.
    overhung = foreground & ~surfaces & (np.roll(metres, len(edge) // 2, axis=0) < metres - _JUMP_M)
    bridges = unread | (overhung & (_heights(metres, view) < _HEM_M)) if floor else unread
    things, on_known_floor = list(_things(surfaces, bridges, metres, view)), floor is not None
    candidates = [each for each in things if each.is_person_sized(on_known_floor=on_known_floor)]
    if not candidates:
        return None
    guest = _likeliest_guest(candidates, view.mark(sensor))
    people = 1 + count_company(guest, things, on_known_floor=on_known_floor)

    pixels = guest.pixels
    person = np.zeros(depth.shape, bool)
    person[pixels[:, 1], pixels[:, 0]] = True
    if not floor:
        lowest = _points(pixels, metres, view)[:, 1]
        view = DepthView.over(Floor(_LEVEL, -float(np.quantile(lowest, 0.001))), sensor)
    # Everything that remains is local to the person, and much cheaper within their box.
    px_per_m, margin = sensor.fx / float(-guest.place[1]), len(edge) + 1
    left, top = np.maximum(pixels.min(axis=0) - (margin, round(_HAIR_M * px_per_m)), 0)
    right, bottom = pixels.max(axis=0) + margin + 1
    box = np.s_[top:bottom, left:right]
    sound, coverage = np.zeros_like(metres), np.zeros_like(metres)
    sound[box], coverage[box] = _outline(
        person[box], metres[box], background[box], nearest[box], edge, px_per_m
    )
    return Silhouette(view, sound, coverage, people, guest.is_too_wide and not guest.is_a_pair)


def _likeliest_guest(things: list[Thing], mark: Floats | None) -> Thing:
    """Being on the mark counts for more than having a head, which a hat or a hand can hide."""

    def rank(thing: Thing) -> tuple[bool, bool, float]:
        on_mark = mark is not None and np.linalg.norm(thing.place - mark[::2]) < _ON_THE_MARK_M
        return bool(on_mark), thing.has_head, len(thing.pixels)

    return max(things, key=rank)


def _points(pixels: Ints, metres: Floats, view: DepthView) -> Floats:
    return view.unproject(pixels.astype(np.float32), metres[pixels[:, 1], pixels[:, 0]])


def _heights(metres: Floats, view: DepthView) -> Floats:
    """(height, width) metres above the floor."""
    rows, columns = (np.arange(size, dtype=np.float32) for size in metres.shape)
    across = (columns - view.centre_px[0]) / view.focal_px[0] * view.axes[1, 0]
    down = (rows - view.centre_px[1]) / view.focal_px[1] * view.axes[1, 1] - view.axes[1, 2]
    return (down[:, None] + across) * metres + view.origin[1]


def _things(surfaces: Mask, unread: Mask, metres: Floats, view: DepthView) -> Iterator[Thing]:
    """The largest surfaces, each with the pieces that only a lack of readings parts from it."""
    labels = cv2.connectedComponents(surfaces.view(np.uint8), connectivity=8)[1]
    # A dark belt or collar gives no reading, and must not cut a person in two.
    clusters = cv2.connectedComponents((surfaces | unread).view(np.uint8), connectivity=8)[1]
    flat = np.flatnonzero(surfaces)
    labels, clusters, depths = labels.ravel()[flat], clusters.ravel()[flat], metres.ravel()[flat]
    sizes = np.bincount(labels, minlength=1)
    mean_depths = np.bincount(labels, depths, 1) / np.maximum(sizes, 1)
    pixel_m2 = mean_depths**2 / abs(view.focal_px.prod())
    for label in np.argsort(-sizes * pixel_m2)[:_MOST_THINGS]:
        if sizes[label] * pixel_m2[label] < _LEAST_PIECE_M2:
            continue
        level = (abs(mean_depths - mean_depths[label]) < _BODY_DEPTH_M) & (sizes > 0)
        joined = level[labels] & (clusters == clusters[(labels == label).argmax()])
        sizes[labels[joined]] = 0
        pixels = np.column_stack(np.divmod(flat[joined], metres.shape[1])[::-1])
        sample = pixels[:: max(1, round(_SAMPLE_M**2 / pixel_m2[label]))]
        yield Thing(pixels, _points(sample, metres, view), len(pixels) * pixel_m2[label])


def _outline(
    person: Mask, metres: Floats, background: Floats, nearest: Floats, edge: Pixels, px_per_m: float
) -> tuple[Floats, Floats]:
    """The person's sound depths, and their share of each pixel.

    A pixel on the outline sees both person and background. It either reads a mixture of their
    depths, which tells its share, or gives no reading, and is then half covered on average.
    `edge` is the square of pixels that an outline through its middle spoils.
    """
    inner = cv2.erode(person.view(np.uint8), edge).view(bool)
    sound = inner | (person & (metres - nearest < _FLYING_M))
    beside = cv2.dilate(sound.view(np.uint8), edge).view(bool)
    behind = np.where(background > 0, background, np.maximum(cv2.dilate(metres, edge), nearest))
    mixture = np.clip((behind - metres) / np.maximum(behind - nearest, _FLYING_M), 0, 1)
    coverage = np.where(beside & (metres > 0) & (behind - nearest > _JUMP_M), mixture, person)
    coverage[sound] = 1

    unread = (metres == 0) & (background > 0)
    gap = np.ones([int(side_m * px_per_m) // 2 * 2 + 1 for side_m in _GAP_M], np.uint8)
    enclosed = cv2.morphologyEx(sound.view(np.uint8), cv2.MORPH_CLOSE, gap)
    hidden = unread & (beside | enclosed.view(bool) | _unread_hair(sound, unread, px_per_m))
    clear = (coverage < 0.5) & ~hidden
    exposed = cv2.dilate(
        clear.view(np.uint8), cv2.getStructuringElement(cv2.MORPH_CROSS, edge.shape)
    )
    coverage[hidden] = np.where(exposed[hidden], 0.5, 1)
    return metres * sound, coverage


def _unread_hair(sound: Mask, unread: Mask, px_per_m: float) -> Mask:
    """Dark hair returns no light, but shows as a hole in the background on top of the head."""
    top = int(sound.any(axis=1).argmax())
    rows = slice(0, top + round(_HAIRLINE_M * px_per_m))
    patches = cv2.connectedComponents((unread | sound)[rows].view(np.uint8), connectivity=4)[1]
    hair = np.zeros_like(sound)
    hair[rows] = unread[rows] & np.isin(patches, patches[top][sound[top]])
    return hair
