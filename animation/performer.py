"""An avatar that is ready to perform, and what it performs."""

from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from animation.body.bvh import read_bvh
from animation.body.bvh_map import read_bvh_map
from animation.body.choreography import Choreographer
from animation.body.overlay import FADE_S, overlaid, read_clip
from animation.body.physique import Physique
from animation.body.retarget import retarget
from animation.clip import Clip, Motion, Weights
from animation.curves import BODY_RATE, FACE_RATE, frame_times
from animation.export import animated_glb
from animation.face.acting import face_weights
from animation.face.eyes import gaze
from animation.face.face import Face
from animation.face.lips import Lips
from animation.markup import parse_script
from animation.schedule import VERSION, Schedule, make_schedule
from animation.script import Script
from animation.speech.listener import listen
from animation.speech.sound import USUAL_RATE, Sound, read_sound
from animation.speech.utterance import Utterance
from animation.speech.visemes import mouth_weights
from animation.speech.voice import read_aloud
from boothkit.errors import InputError
from fitting.export.reader import read_glb

_SILENCE = Utterance(Sound(np.zeros(0), USUAL_RATE), ())


@dataclass(frozen=True, eq=False)
class Performance:
    clip: Clip
    schedule: Schedule

    @property
    def sound(self) -> Sound:
        """It starts and ends with the animation."""
        return self.schedule.utterance.sound.padded(0, self.clip.duration_s)

    def wav(self) -> bytes:
        return self.sound.wav()

    def timeline(self) -> dict[str, Any]:
        """When each word, phoneme, gesture and expression comes, ready for JSON."""
        duration_s = round(self.clip.duration_s, 3)
        return {"version": VERSION, "duration_s": duration_s, **self.schedule.as_json()}


class Performer:
    """Places muscles on an avatar and measures its body, once. `label` names it in errors."""

    def __init__(self, glb: bytes, label: str = "The avatar") -> None:
        self._glb = glb
        model = read_glb(glb, label)
        try:
            self.model = Face(model).with_expressions()
            self.lips = Lips(self.model)
            self._choreographer = Choreographer(Physique(model))
        except (LookupError, ValueError):
            raise InputError(
                f"{label} lacks bones or face shapes that animation needs.",
                "Give an avatar.glb or avatar.vrm as the booth wrote it.",
            ) from None

    def perform(
        self,
        script: str | Script = "",
        *,
        audio: str | PathLike[str] | None = None,
        bvh: str | PathLike[str] | None = None,
        bvh_map: str | PathLike[str] | None = None,
        clips: str | PathLike[str] | None = None,
        at_once: bool = False,
        suggest: bool = True,
        seed: int = 0,
    ) -> Performance:
        """Say plain text or an XML script, or mouth a recording; with `bvh`, move as it does.

        `clips` is the folder of the BVH files that the script names as gestures. With `at_once`
        the speech does not wait for a first gesture's approach.
        """
        script = parse_script(script) if isinstance(script, str) else script
        if audio and script.text.strip():
            raise InputError("There is both text and a recording.", "Give one or the other.")
        if bvh and script.gestures:
            raise InputError(
                "The motion capture would hide the gestures.", "Give one or the other."
            )
        if bvh_map and not bvh:
            raise InputError("There is a mapping file but no motion capture.", "Give --bvh too.")
        capture = read_bvh(Path(bvh)) if bvh else None
        given = read_bvh_map(Path(bvh_map), capture) if bvh_map and capture else None
        heard = listen(read_sound(Path(audio))) if audio else None
        utterance = heard.utterance if heard else read_aloud(script)
        marked = script.gestures or script.emotions or script.pauses
        if not (utterance.words or marked or audio or capture):
            raise InputError("There is nothing to say.", "Give some words.")

        schedule = make_schedule(
            script,
            utterance,
            suggest=suggest,
            may_delay=not (audio or at_once),
            gesturing=not capture,
        )
        rng = np.random.default_rng(seed)
        if capture:
            least_s = schedule.duration_s if utterance.sound.duration_s or marked else 0
            motion = self._with_hands(retarget(capture, self.model.bones, least_s, given), rng)
        else:
            motion = self._gesturing(schedule, Path(clips) if clips else None, rng)
        times = frame_times(motion.times[-1], FACE_RATE)
        phonemes = schedule.utterance.phonemes
        mouth = heard.mouth_weights(times) if heard else mouth_weights(phonemes, times)
        return Performance(self._clip(motion, schedule, mouth, rng), schedule)

    def idle(self, duration_s: float, seed: int = 0) -> Clip:
        """Standing, breathing and blinking. It loops."""
        schedule, rng = Schedule(_SILENCE, (), (), ()), np.random.default_rng(seed)
        return self._clip(self._motion(duration_s, schedule, rng), schedule, {}, rng)

    def glb(self, performance: Performance | None = None) -> bytes:
        """The avatar with its expressions as morph targets, and the performance's animation."""
        return animated_glb(self._glb, self.model, performance.clip if performance else None)

    def _motion(self, duration_s: float, schedule: Schedule, rng: np.random.Generator) -> Motion:
        times = frame_times(duration_s, BODY_RATE)
        looking = gaze(times, schedule.utterance.words, rng)
        return self._choreographer.motion(times, schedule.cues, looking, rng)

    def _gesturing(
        self, schedule: Schedule, clips: Path | None, rng: np.random.Generator
    ) -> Motion:
        played = [(read_clip(clips, name, self.model.bones), at_s) for name, at_s in schedule.clips]
        ends_s = [at_s + clip.times[-1] + FADE_S for clip, at_s in played]
        motion = self._motion(max([schedule.duration_s, *ends_s]), schedule, rng)
        for clip, at_s in played:
            motion = overlaid(motion, clip, at_s)
        return motion

    def _with_hands(self, captured: Motion, rng: np.random.Generator) -> Motion:
        """Motion capture has no eyes, and no fingers worth the name."""
        idle = self._motion(captured.times[-1], Schedule(_SILENCE, (), (), ()), rng)
        frames = np.searchsorted(idle.times, captured.times - 1e-6)
        fingers = (bone for bone in idle.turns if "Hand" in bone and bone[-1].isdigit())
        added = {bone: idle.turns[bone][frames] for bone in (*fingers, "LeftEye", "RightEye")}
        return replace(captured, turns={**captured.turns, **added})

    def _clip(
        self, motion: Motion, schedule: Schedule, mouth: Weights, rng: np.random.Generator
    ) -> Clip:
        times = frame_times(motion.times[-1], FACE_RATE)
        return Clip(motion, times, face_weights(times, schedule, mouth, self.lips, rng))
