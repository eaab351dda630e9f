"""dlib's face recogniser, as a judge of likeness that has no part in the fit."""

from importlib.metadata import distribution

import dlib
import numpy as np

from boothkit.arrays import Floats, Pixels


class Recogniser:
    def __init__(self) -> None:
        # Found by path, because importing the package needs the retired pkg_resources.
        models = distribution("face_recognition_models").locate_file(
            "face_recognition_models/models"
        )
        self._detector = dlib.get_frontal_face_detector()
        self._aligner = dlib.shape_predictor(f"{models}/shape_predictor_5_face_landmarks.dat")
        self._network = dlib.face_recognition_model_v1(
            f"{models}/dlib_face_recognition_resnet_model_v1.dat"
        )

    def describe(self, picture: Pixels) -> Floats:
        """(128,) for the largest face; pictures of one person are within about 0.6."""
        picture = np.ascontiguousarray(picture)
        faces = self._detector(picture, 0)
        if not faces:
            return np.full(128, np.nan)
        shape = self._aligner(picture, max(faces, key=lambda face: face.area()))
        return np.array(self._network.compute_face_descriptor(picture, shape))
