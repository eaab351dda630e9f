"""MediaPipe's four small networks, run by OpenCV on square patches of a picture."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from boothkit.arrays import Floats, Pixels
from fitting.assets import FOLDER


@dataclass(frozen=True)
class Patch:
    """A square of a picture, in its pixels."""

    centre: Floats  # (2,)
    side: float
    angle: float = 0.0  # of its x axis, in radians, clockwise
    mirrored: bool = False

    def to_picture(self, resolution: int) -> Floats:
        """(2, 3) affine map from the patch's pixel centres, at `resolution` a side."""
        cos, sin = np.cos(self.angle), np.sin(self.angle)
        axes = np.array([[cos, -sin], [sin, cos]]) * [-1 if self.mirrored else 1, 1]
        axes *= self.side / resolution
        return np.column_stack([axes, self.centre - axes.sum(axis=1) * (resolution - 1) / 2])

    def place(self, points: Floats, resolution: int) -> Floats:
        """Picture pixels (n, 2) of a network's points, which it measures from the corner."""
        affine = self.to_picture(resolution)
        return (points - 0.5) @ affine[:, :2].T + affine[:, 2]

    def cut(self, picture: Pixels, resolution: int) -> Pixels:
        # Oversample and average, or fine detail would alias.
        fine = resolution * (2 if self.side > 1.5 * resolution else 1)
        pixels = cv2.warpAffine(
            picture,
            self.to_picture(fine),
            (fine, fine),
            flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
            borderMode=cv2.BORDER_REPLICATE,
        )
        return cv2.resize(pixels, (resolution, resolution), interpolation=cv2.INTER_AREA)

    def moved(self, origin: Floats, scale: float) -> "Patch":
        """The same square in a picture that is `scale` times as large and starts at `origin`."""
        centre = (self.centre + 0.5) * scale - 0.5 - origin
        return replace(self, centre=centre, side=self.side * scale)


class _Network:
    def __init__(self, name: str, resolution: int, lowest_input: float = 0) -> None:
        self._net = cv2.dnn.readNetFromTFLite(str(FOLDER / f"{name}.tflite"))
        self._outputs = self._net.getUnconnectedOutLayersNames()
        self._lowest = lowest_input
        self.resolution = resolution
        self(np.zeros((8, 8, 3), np.uint8), Patch(np.zeros(2), 8))  # the first run is slow

    def __call__(self, picture: Pixels, patch: Patch) -> list[Floats]:
        pixels = patch.cut(picture, self.resolution).transpose(2, 0, 1)[None]
        scaled = pixels.astype(np.float32, order="C") * ((1 - self._lowest) / 255) + self._lowest
        self._net.setInput(scaled)
        return [output.copy() for output in self._net.forward(self._outputs)]


def _probability(logit: Floats) -> Floats:
    return 1 / (1 + np.exp(-np.clip(logit, -30, 30)))


def _anchors() -> Floats:
    """(896, 2) where each of the detector's outputs is measured from, in its pixels."""
    layers = []
    for stride, copies in ((8, 2), (16, 6)):
        y, x = (np.mgrid[0:128:stride, 0:128:stride] + stride / 2).reshape(2, -1)
        layers.append(np.repeat(np.column_stack([x, y]), copies, axis=0))
    return np.vstack(layers)


class Networks:
    """One set serves one thread."""

    def __init__(self) -> None:
        self._detector = _Network("face_detection_short_range", 128, lowest_input=-1)
        self._mesh = _Network("face_landmark", 192)
        self._iris = _Network("iris_landmark", 64)
        self._person = _Network("selfie_segmentation", 256)
        self._anchors = _anchors()

    def detect(self, picture: Pixels, patch: Patch, threshold: float) -> list[tuple[float, Patch]]:
        """Scored squares around faces, levelled by their eyes; many overlap."""
        boxes, logits = self._detector(picture, patch)
        scores, found = _probability(logits.ravel()), []
        for index in np.flatnonzero(scores > threshold):
            box = boxes[0, index].reshape(-1, 2)
            centre, right, left = patch.place(box[[0, 2, 3]] + self._anchors[index], 128)
            side = float(box[1].max()) * patch.side / 128
            angle = float(np.arctan2(*(left - right)[::-1]))
            found.append((float(scores[index]), Patch(centre, side, angle)))
        return found

    def keypoints(self, picture: Pixels, patch: Patch) -> tuple[float, Floats]:
        """The likeliest face's score, and its eyes, nose tip, mouth and tragi (6, 2), in pixels."""
        boxes, logits = self._detector(picture, patch)
        best = int(logits.argmax())
        points = boxes[0, best].reshape(-1, 2)[2:] + self._anchors[best]
        return float(_probability(logits.ravel())[best]), patch.place(points, 128)

    def face_mesh(self, picture: Pixels, patch: Patch) -> tuple[Floats, Floats, float]:
        """Landmarks (468, 2), their guessed depths (468,) in pixels, and that it is a face."""
        points, logit = self._mesh(picture, patch)
        points = points.reshape(-1, 3).astype(float)
        depths = points[:, 2] * patch.side / 192
        return patch.place(points[:, :2], 192), depths, float(_probability(logit.ravel())[0])

    def eye(self, picture: Pixels, patch: Patch) -> tuple[Floats, Floats]:
        """The lids (16, 2) as a ring from the outer corner, and the iris (5, 2)."""
        contours, iris = (output.reshape(-1, 3)[:, :2] for output in self._iris(picture, patch))
        ring = np.vstack([contours[:9], contours[15:8:-1]])
        return patch.place(ring, 64), patch.place(iris, 64)

    def person(self, picture: Pixels, patch: Patch) -> Floats:
        """(256, 256) over the patch: the probability that a pixel shows a person."""
        return self._person(picture, patch)[0][0, 0]
