"""How far a photograph's shading is from what a head's shape would give, and how that changes.

Lightness is a logarithm. It is modelled as spherical harmonics of the normal, plus a multiple of
the ambient occlusion, plus an albedo that varies slowly. All three are fitted to the photograph.
"""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from boothkit.arrays import Floats, dot, smoothstep, unit
from fitting.geometry.least_squares import cauchy
from fitting.geometry.mesh import normal_jacobian, vertex_areas
from fitting.render.colour import LUMA
from fitting.render.harmonics import ORDERS, harmonics, harmonics_gradient
from fitting.render.scene import sample
from fitting.rig.anatomy import load_anatomy
from fitting.shape.head.visibility import ambient_occlusion, visibility
from fitting.vision.evidence import PosedView

SAMPLE_M2 = 0.004**2  # this much skin counts as one measurement
_BLACK = 6  # added before the logarithm: darker than this is noise
_RIDGE = np.diag(np.r_[np.array([1e-9, 0.001, 0.01])[ORDERS], 1e-4])
_LEAST_NOISE, _OUTLIER = 0.02, 0.2
_ALBEDO_M = 0.03  # anything broader than this is taken for the skin's colour
_PROBE_M = 0.0005
_COARSE_BLUR_M, _SPACINGS_M = 0.0022, (0.002, 0.005)  # sparse vertices must not alias the pores


@dataclass(frozen=True, eq=False)
class Mismatch:
    """At m vertices. Moving the head's flattened points takes `jacobian @ move` off `values`."""

    values: Floats  # (m,)
    jacobian: sparse.csr_array  # (m, 3 * head points)
    weights: Floats  # (m,) robust, over the variance: mottled or glossy skin says less


class Photometry:
    """One `view` of the skin that `say` (head points,) picks, from 0 to 1."""

    def __init__(self, view: PosedView, points: Floats, say: Floats) -> None:
        anatomy = load_anatomy()
        self._view, self._used = view, np.flatnonzero(say > 0.01)
        areas = vertex_areas(points, anatomy.skin.triangles)[self._used]
        self._say = say[self._used] * areas / SAMPLE_M2
        self._sparseness = smoothstep(*_SPACINGS_M, np.sqrt(areas))
        gaps = cdist(points[self._used], points[self._used], "sqeuclidean").astype(np.float32)
        self._nearness = np.exp(gaps / (-2 * _ALBEDO_M**2))
        self._light = np.log(view.pixels @ LUMA.astype(np.float32) + _BLACK)
        self._coarse = self._blurred(_COARSE_BLUR_M)

    def mismatch(self, points: Floats, blur_m: float) -> Mismatch | None:
        """None if the view shows next to none of that skin."""
        anatomy, used, camera = load_anatomy(), self._used, self._view.camera
        places, normals = points[used], anatomy.normals(points)[used].astype(float)
        say = self._say * smoothstep(-0.1, 0.3, dot(normals, unit(camera.centre - places)))
        say *= smoothstep(0.5, 1, visibility(points, camera)[used]) * self._uncovered(places)
        if say.sum() < 10:
            return None
        fine = self._blurred(blur_m)

        def lightness(at: Floats) -> Floats:
            sharp, soft = (sample(picture, camera.project(at)) for picture in (fine, self._coarse))
            return sharp + (soft - sharp) * self._sparseness

        design = np.column_stack([harmonics(normals), ambient_occlusion()[used]])
        lighting, residuals, weights = self._explain(lightness(places), design, say)
        # A vertex that moves is shaded differently, and also falls on another pixel.
        by_normal, by_place = np.zeros((2, *points.shape))
        by_normal[used] = harmonics_gradient(normals, lighting[: len(ORDERS)])
        for axis, probe in enumerate(np.eye(3) * _PROBE_M):
            by_place[used, axis] = lightness(places + probe) - lightness(places - probe)
        sliding = sparse.csr_array(
            (
                by_place.ravel() / (2 * _PROBE_M),
                np.arange(points.size),
                np.arange(0, points.size + 1, 3),
            )
        )
        jacobian = normal_jacobian(points, anatomy.skin.triangles, by_normal) - sliding
        variance = np.average(residuals**2, weights=weights) + _LEAST_NOISE**2
        return Mismatch(residuals, jacobian[used], weights / variance)

    def _blurred(self, blur_m: float) -> Floats:
        return cv2.GaussianBlur(self._light, (0, 0), blur_m * self._view.px_per_m)

    def _uncovered(self, places: Floats) -> Floats:
        matte, pixels = self._view.matte, self._view.camera.project(places)
        bare = smoothstep(0.5, 0.9, matte.bare(pixels)) * (1 - matte.covered(pixels, grow_px=2))
        return bare * (matte.at(pixels, inset_px=1) > 0.9)

    def _explain(self, seen: Floats, design: Floats, say: Floats) -> tuple[Floats, Floats, Floats]:
        """By IRLS: the lighting's coefficients, the residuals, and their weights."""
        weights = say
        for _ in range(3):
            weighted = design.T * (weights / weights.sum())
            lighting = np.linalg.solve(weighted @ design + _RIDGE, weighted @ seen)
            residuals = seen - design @ lighting
            sums = self._nearness @ np.column_stack([residuals * weights, weights]).astype("f4")
            residuals -= sums[:, 0] / (sums[:, 1] + 1e-6)
            weights = say * cauchy(residuals, _OUTLIER)
        return lighting, residuals, weights
