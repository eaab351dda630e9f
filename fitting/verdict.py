"""Whether a snapshot will make a good avatar, and what to tell the guest if not."""

from dataclasses import asdict, dataclass

from fitting.observations import Observations


@dataclass(frozen=True)
class Advice:
    code: str
    advice: str


@dataclass(frozen=True)
class Verdict:
    advice: tuple[Advice, ...]
    fittable: bool  # two cameras found a face, so a fit can be forced

    @property
    def accepted(self) -> bool:
        return not self.advice

    def as_json(self) -> list[dict[str, str]]:
        return [asdict(item) for item in self.advice]


def judge(observations: Observations) -> Verdict:
    if len(observations.faces) < 2:
        return Verdict((Advice("no_face", "Stand on the mark and look at the cameras."),), False)
    if any(len(view.face_patches) > 1 for view in observations.views):
        return Verdict((Advice("many_people", "One person at a time, please."),), True)
    return Verdict((), True)
