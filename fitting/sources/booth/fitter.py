"""Snapshot -> Observations -> Avatar."""

import math
from dataclasses import replace

from threadpoolctl import threadpool_limits

from boothkit.errors import BoothError, InputError
from calibration.model import Calibration
from fitting.export.avatar import Avatar
from fitting.figure import dress
from fitting.figure.neck import load_neck
from fitting.options import FitOptions
from fitting.parallel import in_parallel, meanwhile
from fitting.parts.clothes.garment import Garment
from fitting.parts.hair import build as hair
from fitting.parts.skin.ambient import ambient_gains
from fitting.parts.skin.texture import pores
from fitting.shape.body.mannequin import load_mannequin
from fitting.shape.head.detail import load_detail
from fitting.shape.head.modes import shape_modes
from fitting.sources.booth.sitting import Sitting
from fitting.sources.booth.wardrobe import Wardrobe
from fitting.stopwatch import Stopwatch
from fitting.vision.depth.segmentation import segment
from fitting.vision.networks import Networks
from fitting.vision.observations import Observations
from fitting.vision.snapshot import Snapshot
from fitting.vision.view import View, look


class Fitter:
    """Everything that a fit needs, loaded once. It serves one call at a time."""

    def __init__(self, calibration: Calibration) -> None:
        # The matrices are small, and BLAS threads that spin would starve the ones with work.
        threadpool_limits(1, "blas")
        self.calibration = calibration
        warming = [
            meanwhile(build) for build in (load_mannequin, load_neck, dress.warm_up, hair.warm_up)
        ]
        if calibration.depth and calibration.depth.colour:
            warming.append(meanwhile(dress.warm_up, None, Garment.blank()))
        self._networks = [Networks() for _ in calibration.cameras]
        for build in (shape_modes, load_detail, ambient_gains, pores):
            build()
        for task in warming:
            task.result()

    def observe(self, snapshot: Snapshot) -> Observations:
        if snapshot.shuffled:
            return self._observe_unshuffled(snapshot)
        cameras = self.calibration.cameras
        for camera in cameras:
            if camera.name not in snapshot.photos:
                raise InputError(
                    f"The snapshot has no photo from camera '{camera.name}'.",
                    "Use the calibration that was made with these cameras.",
                )

        def look_through(index: int) -> View:
            camera = cameras[index]
            photo = snapshot.photos[camera.name].conform(camera.size, camera.orientation)
            return look(self._networks[index], photo, camera)

        sensor, depth = self.calibration.depth, snapshot.depth
        has_depth = sensor is not None and depth is not None
        segmenting = None if sensor is None or depth is None else meanwhile(segment, depth, sensor)
        views = tuple(in_parallel(look_through, range(len(cameras))))
        silhouette = segmenting.result() if segmenting else None
        return Observations(self.calibration, views, has_depth, silhouette, snapshot)

    def _observe_unshuffled(self, snapshot: Snapshot) -> Observations:
        """With each photo given to the camera that makes the views agree."""
        found, refusals = [], []
        for arrangement in snapshot.arrangements():
            try:
                found.append(self.observe(arrangement))
            except InputError as refusal:  # the cameras may differ in size
                refusals.append(refusal)
        if not found:
            raise refusals[0]
        return min(found, key=_disagreement)

    def fit(
        self,
        observations: Observations,
        avatar_id: str,
        options: FitOptions = FitOptions(),  # noqa: B008 (it is frozen)
        watch: Stopwatch | None = None,
    ) -> Avatar:
        """The stages face, texture, body and export follow any that `watch` has timed."""
        if len(observations.faces) < 2:
            raise BoothError("Two cameras must see a face to fit it.", "Take the picture again.")
        watch = watch or Stopwatch()
        watch.begin("face")
        sitting = Sitting(observations, self._networks[0], options.method)
        wardrobe = meanwhile(Wardrobe, observations, options, self._networks[1])
        draft = sitting.draft()
        adding = meanwhile(lambda: wardrobe.result().additions(draft))
        likeness, added = draft.finish(), adding.result()
        evidence = replace(likeness.evidence, behind=added.behind)
        likeness = replace(likeness, evidence=evidence, facts=likeness.facts | added.facts)
        return likeness.avatar(avatar_id, options, watch, added.body)


def _disagreement(observations: Observations) -> tuple[bool, float]:
    if len(observations.faces) < 2:
        return True, math.inf
    return observations.drift.needs_calibration, observations.drift.offset_mm
