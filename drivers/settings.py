"""What a driver may be told in its table of the config file."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PositiveInt,
    ValidationInfo,
)


def _from_config_folder(path: Path, info: ValidationInfo) -> Path:
    folder = (info.context or {}).get("folder") or Path.cwd()
    return Path(folder) / path.expanduser()


# A path that, when relative, starts at the config file's folder.
ConfigPath = Annotated[Path, AfterValidator(_from_config_folder)]

# Settings on a command line are text, which a Literal alone does not convert.
Orientation = Annotated[
    Literal[1, 3, 6, 8], BeforeValidator(lambda code: int(code) if str(code).isdecimal() else code)
]


FrameSize = tuple[PositiveInt, PositiveInt]  # width, height


class Settings(BaseModel):
    """Subclass this for a depth sensor, and the classes below for the other kinds."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True
    )

    timeout_s: float = Field(
        default=10, gt=0, le=600, description="Seconds before a call counts as hung."
    )


class CameraSettings(Settings):
    orientation: Orientation | None = Field(
        default=None, description="EXIF orientation to write over the camera's own."
    )


class TriggerSettings(Settings):
    debounce_ms: float = Field(
        default=50, ge=0, description="A press this soon after the last one is contact bounce."
    )
