"""Finding the guest in a depth map."""

import cv2
import numpy as np

from boothkit.arrays import DepthMap, Floats, Ints, Mask
from boothkit.errors import InputError
from calibration.floor import find_floor
from calibration.model import DepthSensor, Floor
from fitting.vision.depth.silhouette import Silhouette
from fitting.vision.depth.view import DepthView

_NOISE_M = 0.05  # a reading this much nearer than the background plate is something new
_FLYING_M = 0.04  # at an outline, a reading this far behind its neighbours is a mixture
_JUMP_M = 0.15  # neighbours this far apart are not on one surface
_BODY_DEPTH_M = 0.45  # a standing person lies within this of their median depth
_FLOOR_CLEARANCE_M = 0.015
_BOOTH_RADIUS_M = 1.5  # people further than this from the guest are passers-by
_PERSON_AREA_M2 = 0.15  # half the frontal area of a child of eight
_PERSON_HEIGHT_M = 0.6  # a trunk and head, since black trousers may give no reading
_WIDEST_TRUNK_M = 0.75
_PERSON_WIDTH_M = 2.6
_PERSON_RELIEF_M = 0.012
_FAR_M = 100.0
_LEVEL = np.array([0.0, 1.0, 0.0])
_SQUARE = np.ones((3, 3), np.uint8)


def segment(depth: DepthMap, sensor: DepthSensor) -> Silhouette | None:
    """The largest person in view, or None if there is nobody."""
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
    nearest = cv2.erode(np.where(foreground, metres, np.float32(_FAR_M)), _SQUARE)
    surfaces = foreground & (metres - nearest < _JUMP_M)
    unread = (depth == 0) & (background > 0)
    people = _people(surfaces, unread, metres, view)
    if not people:
        return None

    pixels = people[0]
    person = np.zeros(depth.shape, bool)
    person[pixels[:, 1], pixels[:, 0]] = True
    if not floor:
        lowest = _points(pixels, metres, view)[:, 1]
        view = DepthView.over(Floor(_LEVEL, -float(np.quantile(lowest, 0.001))), sensor)
    # Everything that remains is local to the person, and much cheaper within their box.
    left, top = np.maximum(pixels.min(axis=0) - (4, 30), 0)
    right, bottom = pixels.max(axis=0) + 5
    box = np.s_[top:bottom, left:right]
    sound, coverage = np.zeros_like(metres), np.zeros_like(metres)
    sound[box], coverage[box] = _outline(person[box], metres[box], background[box], nearest[box])
    touching = _trunks_width_m(pixels, metres, sensor) > _WIDEST_TRUNK_M
    return Silhouette(view, sound, coverage, len(people) + touching)


def _points(pixels: Ints, metres: Floats, view: DepthView) -> Floats:
    return view.unproject(pixels.astype(np.float32), metres[pixels[:, 1], pixels[:, 0]])


def _heights(metres: Floats, view: DepthView) -> Floats:
    """(height, width) metres above the floor."""
    rows, columns = (np.arange(size, dtype=np.float32) for size in metres.shape)
    across = (columns - view.centre_px[0]) / view.focal_px[0] * view.axes[1, 0]
    down = (rows - view.centre_px[1]) / view.focal_px[1] * view.axes[1, 1] - view.axes[1, 2]
    return (down[:, None] + across) * metres + view.origin[1]


def _people(surfaces: Mask, unread: Mask, metres: Floats, view: DepthView) -> list[Ints]:
    """The pixels (n, 2) of each person in the booth, largest first."""
    labels = cv2.connectedComponents(surfaces.view(np.uint8), connectivity=8)[1]
    # A dark belt or collar gives no reading, and must not cut a person in two.
    clusters = cv2.connectedComponents((surfaces | unread).view(np.uint8), connectivity=8)[1]
    flat = np.flatnonzero(surfaces)
    labels, clusters, depths = labels.ravel()[flat], clusters.ravel()[flat], metres.ravel()[flat]
    sizes = np.bincount(labels, minlength=1)
    mean_depths = np.bincount(labels, depths, 1) / np.maximum(sizes, 1)
    people: list[Ints] = []
    places: list[Floats] = []
    for label in np.argsort(-sizes)[:8]:
        if sizes[label] < 200:
            break
        level = (abs(mean_depths - mean_depths[label]) < _BODY_DEPTH_M) & (sizes > 0)
        joined = level[labels] & (clusters == clusters[(labels == label).argmax()])
        sizes[labels[joined]] = 0
        pixels = np.column_stack(np.divmod(flat[joined], metres.shape[1])[::-1])
        points = _points(pixels[::5], metres, view)
        area = len(pixels) * mean_depths[label] ** 2 / abs(view.focal_px.prod())
        if area > _PERSON_AREA_M2 and _person_shaped(points):
            places.append(points.mean(axis=0)[[0, 2]])
            if np.linalg.norm(places[-1] - places[0]) < _BOOTH_RADIUS_M:
                people.append(pixels)
    return people


def _person_shaped(points: Floats) -> bool:
    """Tall, no wider than outstretched arms, and not flat like a wall or a door."""
    relief_m = np.sqrt(max(np.linalg.eigvalsh(np.cov(points.T))[0], 0))
    width_m, height_m = np.ptp(points[:, :2], axis=0)
    return height_m > _PERSON_HEIGHT_M and width_m < _PERSON_WIDTH_M and relief_m > _PERSON_RELIEF_M


def _trunks_width_m(pixels: Ints, metres: Floats, sensor: DepthSensor) -> float:
    """Across the tall columns of a shape. Arms and skirts are too short to count, a friend not."""
    counts = np.bincount(pixels[:, 0])
    tall = np.flatnonzero(counts >= 0.6 * counts.max())
    return float(np.ptp(tall) * metres[pixels[:, 1], pixels[:, 0]].mean() / sensor.fx)


def _outline(
    person: Mask, metres: Floats, background: Floats, nearest: Floats
) -> tuple[Floats, Floats]:
    """The person's sound depths, and their share of each pixel.

    A pixel on the outline sees both person and background. It either reads a mixture of their
    depths, which tells its share, or gives no reading, and is then half covered on average.
    """
    inner = cv2.erode(person.view(np.uint8), _SQUARE).view(bool)
    sound = inner | (person & (metres - nearest < _FLYING_M))
    beside = cv2.dilate(sound.view(np.uint8), _SQUARE).view(bool)
    behind = np.where(background > 0, background, np.maximum(cv2.dilate(metres, _SQUARE), nearest))
    mixture = np.clip((behind - metres) / np.maximum(behind - nearest, _FLYING_M), 0, 1)
    coverage = np.where(beside & (metres > 0) & (behind - nearest > _JUMP_M), mixture, person)
    coverage[sound] = 1

    unread = (metres == 0) & (background > 0)
    enclosed = cv2.morphologyEx(sound.view(np.uint8), cv2.MORPH_CLOSE, np.ones((15, 7), np.uint8))
    hidden = unread & (beside | enclosed.view(bool) | _unread_hair(sound, unread))
    clear = (coverage < 0.5) & ~hidden
    exposed = cv2.dilate(clear.view(np.uint8), cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3)))
    coverage[hidden] = np.where(exposed[hidden], 0.5, 1)
    return metres * sound, coverage


def _unread_hair(sound: Mask, unread: Mask) -> Mask:
    """Dark hair returns no light, but shows as a hole in the background on top of the head."""
    top = int(sound.any(axis=1).argmax())
    rows = slice(0, top + 15)
    patches = cv2.connectedComponents((unread | sound)[rows].view(np.uint8), connectivity=4)[1]
    hair = np.zeros_like(sound)
    hair[rows] = unread[rows] & np.isin(patches, patches[top][sound[top]])
    return hair
