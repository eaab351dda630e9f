"""Whether a snapshot will make a good avatar, and what to tell the guest if not."""

from dataclasses import asdict, dataclass

from fitting.checks.advice import Advice, Code
from fitting.checks.equipment import check_calibration, check_exposure, check_sharpness
from fitting.checks.face import check_brows, check_eyes, check_head, check_mouth
from fitting.checks.portrait import Portrait
from fitting.checks.standing import check_alone, check_arms, check_mark, is_below_the_cameras
from fitting.options import FitOptions
from fitting.vision.observations import Observations

__all__ = ["Advice", "Code", "Verdict", "judge"]

_NO_FACE = Advice("no_face", "Stand on the mark and look at the cameras.")
_TOO_LOW = Advice("no_face", "The cameras may be aimed too high for you. Please ask the operator.")


@dataclass(frozen=True)
class Verdict:
    advice: tuple[Advice, ...]  # the most pressing first, and no code twice
    fittable: bool  # two cameras found a face, so a fit can be forced

    @property
    def accepted(self) -> bool:
        return not self.advice

    def as_json(self) -> list[dict[str, str]]:
        return [asdict(item) for item in self.advice]


def judge(observations: Observations, options: FitOptions | None = None) -> Verdict:
    """A guest whose height is stated in `options` need hold no pose."""
    findings = _findings(observations, measuring=options is None or options.height_m is None)
    return Verdict(tuple(filter(None, findings)), len(observations.faces) >= 2)


def _findings(observations: Observations, measuring: bool) -> list[Advice | None]:
    """A fault that would mislead later checks stops them, so that all advice can be trusted."""
    portraits = [Portrait.of(face) for face in observations.faces]
    exposure = check_exposure(observations.views, portraits)
    mark = check_mark(observations, measuring=measuring)
    crowd = check_alone(observations)
    if observations.has_depth and not observations.silhouette and not portraits:
        return [_NO_FACE]  # an empty booth may well be dark
    if len(portraits) < 2:
        return [_TOO_LOW if is_below_the_cameras(observations) else _NO_FACE, crowd, exposure, mark]
    if crowd:
        return [crowd, exposure]
    arms = check_arms(observations.silhouette) if measuring else None
    if spoilt := exposure or check_sharpness(portraits):
        return [spoilt, mark, arms]
    if mark:
        return [mark, arms]
    if drift := check_calibration(observations):
        return [drift]
    if head := check_head(observations):
        return [head, arms]
    expression = check_mouth(observations, portraits) or check_brows(portraits)
    return [check_eyes(portraits), expression, arms]
