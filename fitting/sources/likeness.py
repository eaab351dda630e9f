"""Where the sources meet: from any of them, the same steps to an avatar."""

from dataclasses import dataclass
from typing import Any

from fitting.export.avatar import Avatar
from fitting.options import FitOptions
from fitting.parallel import Task
from fitting.parts.build import build_parts
from fitting.parts.clothes.garment import Garment
from fitting.shape.body.body import Body, preset_body
from fitting.shape.head.head import Head
from fitting.stopwatch import Stopwatch
from fitting.vision.evidence import Evidence


@dataclass(frozen=True, eq=False)
class Dressed:
    body: Body
    garment: Garment | None = None  # the guest's own clothes
    eyes_measured: bool = False  # the body's are where the guest's were


@dataclass(frozen=True, eq=False)
class Likeness:
    head: Head
    evidence: Evidence
    facts: dict[str, Any]  # for avatar.json

    def avatar(
        self,
        avatar_id: str,
        options: FitOptions,
        watch: Stopwatch,
        body: Task[Dressed] | None = None,
    ) -> Avatar:
        """On the `body` that is being fitted meanwhile, or else on the one `options` describe."""
        watch.begin("texture")
        appearance = build_parts(self.head, self.evidence, options)
        watch.begin("body")
        dressed = body.result() if body else Dressed(preset_body(options))
        watch.begin("export")
        avatar = Avatar.of(
            dressed.body,
            self.head,
            appearance,
            avatar_id,
            options,
            self.facts,
            dressed.garment,
            by_eyes=dressed.eyes_measured,
        )
        avatar.metadata["timings_s"] = watch.seconds()
        return avatar
