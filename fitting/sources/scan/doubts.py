"""Checking a fitted head against human proportions, and against the scan that it came from."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from boothkit.arrays import Floats
from fitting.rig.landmark_sites import landmark_sites
from fitting.vision import landmarks as marks

# Each measure's two landmarks, and an average adult's millimetres between them on our mesh.
_MEASURES = {
    "eye_span": ((33, 263), 84),
    "face_width": ((234, 454), 146),
    "face_height": ((168, marks.CHIN), 118),
    "nose_height": ((168, 2), 48),
    "mouth_width": ((61, 291), 48),
    "chin_height": ((13, marks.CHIN), 49),
}
_OVERALL = ("eye_span", "face_width", "face_height")
# Adults' heads vary by about 4.5% in size, and a feature by about 8% more: three times those.
_ADULT_SIZES = (0.87, 1.135)
_PROPORTIONS = (0.76, 1.24)
_LOWER_LIP, _CHIN_FRONT = 17, 199
_CHIN_AHEAD_OF_LIP_M = (-0.025, 0.012)
_PARTS = {
    "nose": marks.NOSE,
    "mouth": marks.OUTER_LIPS,
    "chin": np.array([148, marks.CHIN, 377, 171, 175, 396, 208, _CHIN_FRONT, 428]),
}
_OFF_THE_SCAN_M = 0.003


def measure(points: Floats) -> dict[str, float]:
    """Millimetres, of a head (head points, 3) in metres."""
    landmarks = landmark_sites() @ points
    return {
        name: round(1000 * float(np.linalg.norm(landmarks[a] - landmarks[b])), 1)
        for name, ((a, b), _) in _MEASURES.items()
    }


def unlike_a_person(points: Floats) -> Iterator[str]:
    """Notes on a head (head points, 3), in metres in the rig's frame."""
    found = measure(points)
    shares = {name: found[name] / usual for name, (_, usual) in _MEASURES.items()}
    size = float(np.mean([shares[name] for name in _OVERALL]))
    if not _ADULT_SIZES[0] < size < _ADULT_SIZES[1]:
        yield (
            f"The face is {size:.0%} of an average adult's size, so its scale is in doubt. "
            "Pass the right --ipd or --units."
        )
    for name, share in shares.items():
        if not _PROPORTIONS[0] < share / size < _PROPORTIONS[1]:
            yield (
                f"The {name.replace('_', ' ')} is {found[name]:.0f} mm, which is rare on a face "
                "of this size. Compare the preview with the scan."
            )
    lip, chin = landmark_sites()[[_LOWER_LIP, _CHIN_FRONT]] @ points
    if not _CHIN_AHEAD_OF_LIP_M[0] < (ahead := chin[2] - lip[2]) < _CHIN_AHEAD_OF_LIP_M[1]:
        yield (
            f"The chin is {1000 * abs(ahead):.0f} mm {'ahead of' if ahead > 0 else 'behind'} the "
            "lower lip, which is rare. A beard, a strap or noise may have been taken for it."
        )


def unlike_the_scan(points: Floats, surface: Floats) -> Iterator[str]:
    """Notes on a head (head points, 3), given points (n, 3) of the scan in the same frame."""
    gaps = KDTree(surface, balanced_tree=False).query(landmark_sites() @ points)[0]
    for name, landmarks in _PARTS.items():
        if (gap := float(np.median(gaps[landmarks]))) > _OFF_THE_SCAN_M:
            yield f"The {name} is {1000 * gap:.0f} mm from anything in the scan, so it is a guess."
