"""From a depth map to a body, and from a body and a head to a figure. See docs/body.md."""

from fitting.body.baseline import measure_body
from fitting.body.body import Body, preset_body
from fitting.body.fit import fit_body
from fitting.body.mannequin import load_mannequin
from fitting.body.neck import join, load_neck
from fitting.body.segmentation import segment
from fitting.body.silhouette import Silhouette

__all__ = [
    "Body",
    "Silhouette",
    "fit_body",
    "join",
    "measure_body",
    "preset_body",
    "segment",
    "warm_up",
]


def warm_up() -> None:
    """Build now what the first fit would otherwise wait for."""
    load_mannequin()
    load_neck()
