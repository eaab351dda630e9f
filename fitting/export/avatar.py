"""A finished avatar, and the files that it is handed over as."""

import json
import secrets
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from boothkit.files import write_atomically
from fitting.export.glb import export_glb
from fitting.export.preview import render_preview
from fitting.figure.dress import dress, look_worn
from fitting.figure.model import Model
from fitting.figure.neck import join
from fitting.options import FitOptions
from fitting.parts.appearance import Appearance
from fitting.parts.clothes.garment import Garment
from fitting.parts.painted import painted_appearance
from fitting.rig.anatomy import load_anatomy
from fitting.rig.template import load_rig
from fitting.shape.body.body import Body
from fitting.shape.head.head import Head, preset_head

METADATA_VERSION = 1


@dataclass(frozen=True, eq=False)
class Avatar:
    model: Model
    glb: bytes  # also a VRM 1.0 file
    metadata: dict[str, Any]  # avatar.json

    @classmethod
    def of(
        cls,
        body: Body,
        head: Head,
        appearance: Appearance,
        avatar_id: str,
        options: FitOptions,
        facts: dict[str, Any],
        garment: Garment | None = None,
        *,
        by_eyes: bool = False,
    ) -> "Avatar":
        """Join, dress and export a person. `facts` are added to its metadata.

        `by_eyes` says that the body's eyes are at a measured height, for the head to take.
        """
        rig, eye_joints = load_rig(), load_anatomy().eye_joints
        ipd_m = float(np.linalg.norm(np.subtract(*head.points[eye_joints])))
        if options.hides_face:  # any host could look behind a visor
            head, appearance = preset_head(), replace(painted_appearance(), shirt=appearance.shirt)
        figure = join(body, head, appearance, by_eyes=by_eyes)
        model = dress(figure, options, garment)
        on_top = [figure.points[rig.parts["head"].points]]  # and hair or a hat, but no helmet
        on_top += [mesh.positions for mesh in figure.appearance.attachments.values()]
        metadata = {
            "version": METADATA_VERSION,
            "id": avatar_id,
            "height_m": round(max(float(points[:, 1].max()) for points in on_top), 4),
            "eye_height_m": round(float(figure.points[rig.head_points[eye_joints], 1].mean()), 4),
            "ipd_mm": round(ipd_m * 1000, 2),
            "look": look_worn(options, garment),
            "detail": options.detail,
        }
        glb = export_glb(model, name=options.name, dense_morphs=options.dense_morphs)
        return cls(model, glb, metadata | facts | {"body": body.as_json()})

    def preview(self) -> bytes:
        """A PNG. It takes about as long as the fit did, so publish first."""
        return render_preview(self.model)

    def write(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        files = {
            "avatar.glb": self.glb,
            "avatar.vrm": self.glb,
            "preview.png": self.preview(),
            "avatar.json": json.dumps(self.metadata, indent=2).encode() + b"\n",
        }
        for name, data in files.items():
            write_atomically(folder / name, data)


def new_id() -> str:
    """An id for an avatar that is made outside a booth's store."""
    return f"{time.strftime('%Y%m%d-%H%M%S', time.gmtime())}-{secrets.token_hex(4)}"
