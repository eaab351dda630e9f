"""The booth's TOML file: its keys, their defaults, and one-line errors when they are wrong."""

import difflib
import ipaddress
import math
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    ValidationError,
    model_validator,
)

from boothkit.errors import InputError
from boothkit.files import read_text
from capturectl.places import default_data_dir
from drivers import ConfigPath, DeviceSpec, Kind
from drivers.registry import suggest
from fitting.options import HEIGHT_RANGE_M, Detail, FitOptions, Look, Method

if TYPE_CHECKING:
    from capturectl.store import Retention

VERSION = 1
MIN_TOKEN_LENGTH = 16
_SEE_DOCS = "See docs/configuration.md."


def _address(text: str) -> str:
    if text == "localhost":
        return "127.0.0.1"
    try:
        return str(ipaddress.ip_address(text))
    except ValueError:
        raise ValueError('give an address of this machine, or "0.0.0.0" for all') from None


def _path(value: object) -> object:
    # An empty one would quietly mean the config's own folder.
    if not isinstance(value, str | Path) or not str(value).strip():
        raise ValueError("it should be a path, in quotes")
    if re.search(r"[\x00-\x1f]", str(value)):
        raise ValueError("put a path with backslashes in single quotes")
    try:
        os.fsencode(Path(value).expanduser())
    except RuntimeError:
        raise ValueError("there is no such user") from None
    except UnicodeEncodeError:
        raise ValueError("this locale cannot spell it, so set LANG=C.UTF-8") from None
    return value


Address = Annotated[str, AfterValidator(_address)]
Location = Annotated[ConfigPath, Field(strict=False), BeforeValidator(_path)]
Fraction = Annotated[float, Field(ge=0, le=1)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)


class NetworkTable(_Table):
    bind: Address = "127.0.0.1"
    port: int = Field(default=5555, ge=1, le=65533)  # and the two above it


class AccessTable(_Table):
    allow_insecure: bool = False


class ConsoleTable(_Table):
    enabled: bool = True
    bind: Address = "127.0.0.1"
    token: str = Field(default="", repr=False)
    hosts: list[str] = []

    @model_validator(mode="after")
    def _guarded_beyond_loopback(self) -> Self:
        exposed = self.enabled and not ipaddress.ip_address(self.bind).is_loopback
        if exposed and len(self.token) < MIN_TOKEN_LENGTH:
            raise ValueError(
                f"beyond loopback it needs a token of at least {MIN_TOKEN_LENGTH} characters"
            )
        return self


class CaptureTable(_Table):
    countdown_s: float = Field(default=0, ge=0, le=60)
    pedal_rest_s: float = Field(default=1, ge=0, le=60)
    fit_timeout_s: float = Field(default=60, gt=0, le=3600)
    approval: bool = False


class AvatarTable(_Table):
    method: Method = FitOptions.method
    look: Look = FitOptions.look
    misted_visor: bool = FitOptions.misted_visor
    detail: Detail = FitOptions.detail
    dense_morphs: bool = FitOptions.dense_morphs
    height_m: float | None = Field(default=None, ge=HEIGHT_RANGE_M[0], le=HEIGHT_RANGE_M[1])
    build: Fraction | None = None
    shape_axis: Fraction | None = None

    def options(self) -> FitOptions:
        return FitOptions(**self.model_dump())


class RetentionTable(_Table):
    """TOML's `inf` lifts a limit."""

    photos_days: float = Field(default=1, ge=0)
    avatars_days: float = Field(default=30, gt=0)
    max_gb: float = Field(default=20, gt=0)
    min_free_mb: float = Field(default=200, ge=20, allow_inf_nan=False)

    def limits(self) -> "Retention":
        from capturectl.store import Retention

        return Retention(
            photos_days=None if math.isinf(self.photos_days) else self.photos_days,
            avatars_days=None if math.isinf(self.avatars_days) else self.avatars_days,
            max_bytes=None if math.isinf(self.max_gb) else round(self.max_gb * 1e9),
            min_free_bytes=round(self.min_free_mb * 1e6),
        )


class DeviceTable(_Table):
    """Every other key is a setting of the driver, which checks them."""

    model_config = ConfigDict(extra="allow")

    driver: str


class Config(_Table):
    version: int = Field(default=VERSION, ge=1)
    data_dir: Location = Field(default_factory=default_data_dir)
    calibration: Location | None = None
    network: NetworkTable = NetworkTable()
    access: AccessTable = AccessTable()
    console: ConsoleTable = ConsoleTable()
    capture: CaptureTable = CaptureTable()
    avatar: AvatarTable = AvatarTable()
    retention: RetentionTable = RetentionTable()
    cameras: dict[str, DeviceTable] = {}
    depth: DeviceTable | None = None
    triggers: dict[str, DeviceTable] = {}

    _folder: Path | None = PrivateAttr(default=None)

    @model_validator(mode="after")
    def _cameras_can_name_files(self) -> Self:
        taken = {"depth"}
        for name in self.cameras:
            if not re.fullmatch(r"\w[\w -]{0,63}", name) or name.casefold() in taken:
                raise ValueError(
                    f"a camera cannot be called {name!r}: give each its own name, other than "
                    "'depth', made of letters, digits, spaces, '-' and '_'"
                )
            taken.add(name.casefold())
        return self

    @property
    def calibration_path(self) -> Path:
        return self.calibration or self.data_dir / "calibration.json"

    def devices(self) -> list[DeviceSpec]:
        tables: dict[Kind, Mapping[str, DeviceTable]] = {
            "camera": self.cameras,
            "depth": {"depth": self.depth} if self.depth else {},
            "trigger": self.triggers,
        }
        return [
            DeviceSpec(kind, name, table.driver, table.model_extra or {}, self._folder)
            for kind, named in tables.items()
            for name, table in named.items()
        ]


def load_config(path: Path, *, check_drivers: bool = True) -> Config:
    text = read_text(path)
    try:
        return parse_config(_parse_toml(text), path.absolute().parent, check_drivers=check_drivers)
    except InputError as error:
        raise InputError(f"{path}: {error.cause}", error.remedy) from None


def parse_config(tables: Mapping[str, Any], folder: Path, *, check_drivers: bool = True) -> Config:
    """The config that a TOML file in `folder` holding `tables` would give."""
    version = tables.get("version")
    if isinstance(version, int) and version > VERSION:
        raise InputError(
            f"This is config version {version}, and this capturectl reads up to {VERSION}.",
            "Upgrade capturectl.",
        )
    try:
        config = Config.model_validate(dict(tables), context={"folder": folder})
    except ValidationError as error:
        raise _explain(error) from None
    config._folder = folder
    if check_drivers:
        for spec in config.devices():
            spec.validate()
    return config


def _parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        where = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(where[1]) - 1] if where else text.rpartition("\n")[2]
        raise InputError(f"Not valid TOML: {error}.", _toml_remedy(line)) from None


def _toml_remedy(line: str) -> str:
    if re.search("[\u2018\u2019\u201c\u201d\u201e]", line):
        return 'Use straight quotes ("), not curly ones.'
    if re.search("[\u00a0\u200b\ufeff]", line):
        return "The line holds an invisible character: type it again."
    if "\\" in line:
        return "Put text with backslashes in single quotes."
    if re.search(r"=\s*\d+,\d", line):
        return "Write numbers with a decimal point and no commas."
    return "Text goes in quotes, true and false are lower case, and a key is given once."


def _explain(error: ValidationError) -> InputError:
    # A mistyped key may also be a missing one; the typo is the more useful to hear of.
    problem = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    path = [str(part) for part in problem["loc"]]
    key, given = ".".join(path), problem["input"]
    if problem["type"] == "extra_forbidden":
        return InputError(f"There is no key {key!r}.", _key_meant(path))
    if problem["type"] == "missing":
        near = difflib.get_close_matches(path[-1], given)
        remedy = f"Is {near[0]!r} a typo for it?" if near else "See `capturectl drivers`."
        return InputError(f"The key {key!r} is missing.", remedy)
    if problem["type"] in ("model_type", "dict_type"):
        named = path[0] in ("cameras", "triggers")
        heading = f"[{path[0]}.NAME]" if named else f"[{path[0]}]"
        return InputError(f"{key!r} is not a table.", f"Put its keys under a heading, {heading}.")
    reason = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if isinstance(given, dict) or key == "console.token":
        return InputError(f"{f'In {key!r}' if key else 'In this file'}, {reason}.", _SEE_DOCS)
    return InputError(f"{key!r} cannot be {given!r}: {reason}.", _SEE_DOCS)


def _key_meant(path: list[str]) -> str:
    """Advice on an unknown key, which is either in the wrong table or misspelt."""
    *table, name = path
    keys = {"": list(Config.model_fields)}
    for heading, field in Config.model_fields.items():
        if isinstance(field.default, _Table):
            keys[heading] = list(type(field.default).model_fields)
    for heading, names in keys.items():
        if name in names:
            return f"It belongs under [{heading}]." if heading else "It belongs above all headings."
    return suggest(name.lower(), keys[".".join(table)])
