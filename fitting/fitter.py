"""Snapshot -> Observations -> Avatar."""

import math

from threadpoolctl import threadpool_limits

from boothkit.errors import BoothError, InputError
from calibration.model import Calibration
from fitting import body, likeness
from fitting.appearance.painted import painted_appearance, preset_head
from fitting.avatar import Avatar
from fitting.observations import Observations
from fitting.options import FitOptions
from fitting.outfit import dress
from fitting.parallel import in_parallel, meanwhile
from fitting.snapshot import Snapshot
from fitting.stopwatch import Stopwatch
from fitting.vision.networks import Networks
from fitting.vision.view import View, look


class Fitter:
    """Everything that a fit needs, loaded once. It serves one call at a time."""

    def __init__(self, calibration: Calibration) -> None:
        # The matrices are small, and BLAS threads that spin would starve the ones with work.
        threadpool_limits(1, "blas")
        self.calibration = calibration
        warming = [meanwhile(module.warm_up) for module in (body, dress)]
        self._networks = [Networks() for _ in calibration.cameras]
        likeness.warm_up()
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
        views = tuple(in_parallel(look_through, range(len(cameras))))
        silhouette = None if sensor is None or depth is None else body.segment(depth, sensor)
        return Observations(self.calibration, views, has_depth, silhouette)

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
        sitting = likeness.Sitting(observations, self._networks[0])
        body_task = meanwhile(_fit_body, observations, options)
        person = sitting.likeness(options.method, watch.begin)
        watch.begin("body")
        fitted_body = body_task.result()
        watch.begin("export")
        facts = {
            "method": options.method,
            "ipd_mm": round(person.ipd_m * 1000, 2),
            "face": person.report,
        }
        avatar = Avatar.of(fitted_body, person.head, person.appearance, avatar_id, options, facts)
        avatar.metadata["timings_s"] = watch.seconds()
        return avatar


def preset_avatar(avatar_id: str, options: FitOptions) -> Avatar:
    """An avatar that owes nothing to a snapshot."""
    watch = Stopwatch()
    watch.begin("export")
    nobody = body.preset_body(options), preset_head(), painted_appearance()
    avatar = Avatar.of(*nobody, avatar_id, options, {"method": "preset"})
    avatar.metadata["timings_s"] = watch.seconds()
    return avatar


def _disagreement(observations: Observations) -> tuple[bool, float]:
    if len(observations.faces) < 2:
        return True, math.inf
    return observations.drift.needs_calibration, observations.drift.offset_mm


def _fit_body(observations: Observations, options: FitOptions) -> body.Body:
    if observations.silhouette is None:
        return body.preset_body(options)
    fit = body.fit_body if options.method == "dense" else body.measure_body
    return fit(observations.silhouette, options)
