"""What to expect at each pixel of a view, from where the fitted head lies in it."""

from functools import cache, cached_property

import cv2
import numpy as np

from boothkit.arrays import Floats, Ints, Mask, smoothstep, unit
from fitting.render.raster import rasterise
from fitting.rig.anatomy import load_anatomy
from fitting.vision.evidence import PosedView
from fitting.vision.filters import distance_to
from fitting.vision.matte import framed

SIZE = 256


class Regions:
    """Pictures (256, 256) over a view's matte. Lengths are metres from the middle of the skull."""

    def __init__(self, points: Floats, view: PosedView) -> None:
        anatomy, camera, matte = load_anatomy(), view.camera, view.matte
        centre = anatomy.skull_centre(points)
        screen = matte.to_layer(camera.project(points), SIZE)
        depths = camera.to_camera(points)[:, 2]
        raster = rasterise(screen, depths, _sealed(), (SIZE, SIZE))
        distance = camera.to_camera(centre)[2]
        self.pixel_m = float(matte.patch.side / SIZE * distance / camera.focal_px)
        self.towards: Floats = unit(camera.centre - centre)
        self.head: Mask = raster.mask
        self.depth = raster.image(raster.interpolate(depths), distance + 1)  # from the camera
        self.off_head = distance_to(self.head) * self.pixel_m

        # Off the head, a pixel is taken to lie on the upright plane that faces the camera.
        corners = np.indices((16, 16))[::-1].reshape(2, -1).T * SIZE / 16 + SIZE / 32
        rays, normal = camera.rays(matte.patch.place(corners, SIZE)), self.towards * [1, 0, 1]
        normal[1] = self.towards[1] * (np.linalg.norm(normal) < 0.6)  # unless it is overhead
        eye = camera.centre - centre
        plane = eye - rays * (eye @ normal / (rays @ normal))[:, None]
        places = cv2.resize(plane.reshape(16, 16, 3).astype(np.float32), (SIZE, SIZE))
        places.reshape(-1, 3)[raster.pixels] = raster.interpolate(points - centre)
        self.x, self.y, self.z = cv2.split(places)
        zones = cv2.split(raster.image(raster.interpolate(_zones())))
        self.scalp, self.crown, self.cheeks, self.features, self.jaw, self.ears = zones[:6]
        self.chin, self.upper_lip = zones[6:]

        self.in_frame = framed(matte.patch, camera.size, SIZE)

    @cached_property
    def above(self) -> Floats:
        """From 0 to 1 on the top of the head and over it."""
        return np.where(self.head, self.crown, smoothstep(0.03, 0.06, self.y))

    @cached_property
    def trunk(self) -> Floats:
        """From 0 to 1 where hair seldom hides the clothes: shoulders, and far down the chest."""
        shoulders = smoothstep(0.13, 0.17, abs(self.x)) * smoothstep(-0.09, -0.13, self.y)
        ahead = smoothstep(-0.08, -0.03, self.z) * smoothstep(0.6, 0.8, abs(self.towards[0]))
        upper_arm = ahead * smoothstep(-0.19, -0.23, self.y)
        chest = smoothstep(-0.24, -0.32, self.y) * (0.8 if self.towards[2] > -0.5 else 0.3)
        return np.maximum(np.maximum(shoulders, upper_arm), chest).astype(np.float32)

    @cached_property
    def off_jaw(self) -> Floats:
        return distance_to(self.jaw > 0.5) * self.pixel_m

    @cached_property
    def beard(self) -> Mask:
        """Where a beard may be: on the jaw and throat, or a little beyond them."""
        return (self.off_jaw < 0.09) & (self.y < -0.035) & (self.z > -0.025) & (self.ears < 0.5)


@cache
def _sealed() -> Ints:
    """(t, 3) the skin, with the eyes and mouth closed over."""
    anatomy = load_anatomy()
    rims = [opening.edge for opening in (anatomy.mouth, *anatomy.eyes)]
    fans = [np.column_stack([np.full(len(rim) - 2, rim[0]), rim[1:-1], rim[2:]]) for rim in rims]
    return np.vstack([anatomy.skin.triangles, *fans])


@cache
def _zones() -> Floats:
    """(head points, 8) from 0 to 1, in the order that `Regions` unpacks them."""
    anatomy = load_anatomy()
    x, y, _ = (anatomy.points - anatomy.centre).T
    bearing, height = anatomy.bearing(anatomy.points), anatomy.above_hairline(anatomy.points)
    face, ears = anatomy.regions["face"], anatomy.regions["ears"]
    front = bearing < 60
    cheeks = front * (abs(x) < 0.046) * (y < -0.014) * (y > -0.04)
    eyes_and_brows = smoothstep(0.056, 0.05, abs(x)) * smoothstep(0.022, 0.016, y) * (y > -0.016)
    nose_and_mouth = smoothstep(0.036, 0.028, abs(x)) * (y < 0) * (y > -0.1) * face
    return np.column_stack(
        [
            smoothstep(-0.02, 0.012, height) * (1 - ears),
            smoothstep(0.008, 0.022, height) * (1 - ears) * smoothstep(-0.02, 0.02, y),
            cheeks,
            front * np.maximum(eyes_and_brows, nose_and_mouth),
            face * (y < -0.04) * (bearing < 80),
            ears,
            front * face * (abs(x) < 0.028) * (y < -0.09) * (y > -0.115),
            front * face * (abs(x) < 0.024) * (y < -0.05) * (y > -0.062),
        ]
    )
