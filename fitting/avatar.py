"""A finished avatar, and the files that it is handed over as."""

import json
import secrets
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from boothkit.files import write_atomically
from fitting.export.glb import export_glb
from fitting.face.anatomy import load_anatomy
from fitting.figure import Figure
from fitting.options import FitOptions
from fitting.outfit.dress import dress
from fitting.outfit.model import Model
from fitting.render.preview import render_preview
from fitting.rig.template import load_rig

METADATA_VERSION = 1


@dataclass(frozen=True, eq=False)
class Avatar:
    model: Model
    glb: bytes  # also a VRM 1.0 file
    metadata: dict[str, Any]  # avatar.json

    @classmethod
    def of(
        cls, figure: Figure, avatar_id: str, options: FitOptions, facts: dict[str, Any]
    ) -> "Avatar":
        """Dress and export a figure. `facts` are added to its metadata."""
        model = dress(figure, options)
        eyes = figure.points[load_rig().head_points[load_anatomy().eye_joints]].astype(float)
        metadata = {
            "version": METADATA_VERSION,
            "id": avatar_id,
            "height_m": round(float(figure.points[load_rig().parts["head"].points, 1].max()), 4),
            "eye_height_m": round(float(eyes[:, 1].mean()), 4),
            "ipd_mm": round(float(((eyes[0] - eyes[1]) ** 2).sum() ** 0.5) * 1000, 2),
            "look": options.look,
            "detail": options.detail,
        }
        glb = export_glb(model, name=options.name, dense_morphs=options.dense_morphs)
        return cls(model, glb, metadata | facts)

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
