"""What stands in the simulated booth, and what is wrong with the shot.

The room's frame is in metres, with its origin on the floor at the guest's mark, +Y up and +Z
towards the cameras. "Right" is as the cameras see it.
"""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

_Share = Annotated[float, Field(ge=0, le=1)]
_Degrees = Annotated[float, Field(ge=-90, le=90)]
_Offset = Annotated[float, Field(ge=-1, le=1)]


class _Value(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Guest(_Value):
    height_m: float = Field(default=1.74, ge=1, le=2.3)
    build: _Share = 0.45
    shape_axis: _Share = 0.5
    skin: _Share = 0.3  # pale to dark
    blink: _Share = 0
    smile: _Share = 0
    head_turn_deg: _Degrees = 0
    head_pitch_deg: _Degrees = 0  # downwards
    arms_down: _Share = 0
    hair: Literal["painted", "short", "bob", "long", "afro", "ponytail"] = "painted"
    glasses: bool = False
    seated: bool = False
    turn_deg: float = Field(default=0, ge=-180, le=180)  # the whole body, towards its left
    right_m: _Offset = 0
    back_m: _Offset = 0


class BoardPose(_Value):
    """The standard board: 9x6 inner corners and 38 mm squares, on A3."""

    right_m: _Offset = 0
    height_m: float = Field(default=1.65, ge=0, le=3)
    back_m: _Offset = 0
    yaw_deg: _Degrees = 0  # brings its left edge nearer
    pitch_deg: _Degrees = 0  # brings its top nearer
    roll_deg: float = 0


class Scene(_Value):
    guests: tuple[Guest, ...] = (Guest(),)
    board: BoardPose | None = None
    blur_mm: float = Field(default=0, ge=0, le=50)  # standard deviation, at the mark
    exposure_stops: float = Field(default=0, ge=-10, le=10)
    sway_mm: float = Field(default=0, ge=-100, le=100)  # to the right, between the shutters
    bumped_deg: float = Field(default=0, ge=-10, le=10)  # the top camera, turned sideways
    sagged_deg: float = Field(default=0, ge=-10, le=10)  # the top camera, tipped down
    swapped: bool = False

    def turned_round(self) -> "Scene":
        """For the second shot. Nobody turns by exactly half a circle."""
        guests = (guest.model_copy(update={"turn_deg": 176}) for guest in self.guests)
        return self.model_copy(update={"guests": tuple(guests)})


EMPTY_BOOTH = Scene(guests=())
BYSTANDER = Guest(height_m=1.88, skin=0.8, right_m=0.2, back_m=0.3, arms_down=1)

# Right, height and back in metres; yaw, pitch and roll in degrees.
_POSES = (
    (0.00, 1.65, 0.00, 0, 0, 0),
    (-0.07, 1.90, 0.02, 30, 0, 2),
    (0.06, 1.89, 0.00, 0, 30, -3),
    (-0.06, 1.40, 0.00, -30, 5, 1),
    (0.06, 1.40, 0.03, 5, -30, 3),
    (-0.12, 1.65, -0.05, 25, 20, 90),
    (0.13, 1.66, 0.08, -30, -15, 92),
    (-0.13, 1.83, 0.05, -10, -28, 88),
    (0.13, 1.84, 0.04, 28, -10, -91),
    (-0.13, 1.46, 0.06, 10, 30, -89),
    (0.13, 1.46, 0.05, -25, 15, 90),
    (0.00, 1.68, -0.20, 20, -25, 165),
)

CALIBRATION_SCENES = (
    EMPTY_BOOTH,
    *(
        Scene(guests=(), board=BoardPose(**dict(zip(BoardPose.model_fields, pose, strict=True))))
        for pose in _POSES
    ),
)
