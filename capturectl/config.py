"""The booth's TOML file: its keys, their defaults, and one-line errors when they are wrong."""

import difflib
import ipaddress
import math
import os
import re
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self, get_type_hints
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    ValidationError,
    ValidationInfo,
    create_model,
    field_validator,
    model_validator,
)

from boothkit.errors import InputError
from capturectl.places import default_data_dir
from capturectl.toml_file import read_toml
from drivers import ConfigPath, DeviceSpec, Kind
from drivers.registry import suggest
from fitting.options import FitOptions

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


def _base_url(text: str) -> str:
    parts = urlsplit(text)
    is_web = parts.scheme in ("http", "https") and parts.hostname
    if text and (not is_web or re.search(r"[\s?#]", text)):
        raise ValueError('it should be an address such as "https://booth.example.org"')
    return text.rstrip("/")


def _by_language(text: object) -> object:
    return {"": text} if isinstance(text, str) else text


Address = Annotated[str, AfterValidator(_address)]
Location = Annotated[ConfigPath, Field(strict=False), BeforeValidator(_path)]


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
    language: str = "en"
    languages_dir: Location | None = None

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
    max_skew_ms: float = Field(default=50, gt=0)
    turnaround: bool = False
    turnaround_s: float = Field(default=5, ge=0, le=60)


class ConsentTable(_Table):
    enabled: bool = False
    text: Annotated[dict[str, str], BeforeValidator(_by_language)] = {}  # "" is any language

    def text_in(self, language: str) -> str:
        choices = (language, language.partition("-")[0], "", "en", *self.text)
        return next((self.text[choice] for choice in choices if choice in self.text), "")


class ShareTable(_Table):
    enabled: bool = True
    bind: Address = "127.0.0.1"
    port: int | None = Field(default=None, ge=1, le=65535)  # None: the console's
    url: Annotated[str, AfterValidator(_base_url)] = ""
    hours: float = Field(default=24, gt=0, le=24 * 366)

    @model_validator(mode="after")
    def _reachable(self) -> Self:
        address = ipaddress.ip_address(self.bind)
        if self.port is None and not address.is_loopback:
            raise ValueError("beyond loopback it needs a port of its own")
        if address.is_unspecified and not self.url:
            raise ValueError("a url must say by which address phones reach it")
        return self


def _avatar_keys() -> dict[str, Any]:
    kinds = get_type_hints(FitOptions)
    return {f.name: (kinds[f.name], f.default) for f in fields(FitOptions) if f.name != "name"}


_AvatarKeys: Any = create_model("_AvatarKeys", __base__=_Table, **_avatar_keys())


class AvatarTable(_AvatarKeys):
    """Its keys, their defaults and their limits are those of `FitOptions`."""

    @field_validator("*")
    @classmethod
    def _within_limits(cls, value: Any, info: ValidationInfo) -> Any:
        try:
            FitOptions(**{str(info.field_name): value})
        except InputError as error:
            raise ValueError(error.remedy[:1].lower() + error.remedy[1:].rstrip(".")) from None
        return value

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
    consent: ConsentTable = ConsentTable()
    share: ShareTable = ShareTable()
    avatar: AvatarTable = AvatarTable()
    retention: RetentionTable = RetentionTable()
    cameras: dict[str, DeviceTable] = {}
    depth: DeviceTable | None = None
    triggers: dict[str, DeviceTable] = {}

    _folder: Path | None = PrivateAttr(default=None)

    @model_validator(mode="after")
    def _cameras_can_name_files(self) -> Self:
        taken = {"depth", "depth-colour", "turnaround"}
        for name in self.cameras:
            if not re.fullmatch(r"\w[\w -]{0,63}", name) or name.casefold() in taken:
                raise ValueError(
                    f"a camera cannot be called {name!r}: give each its own name, other than "
                    "'depth', 'depth-colour' and 'turnaround', made of letters, digits, spaces, "
                    "'-' and '_'"
                )
            taken.add(name.casefold())
        return self

    @property
    def calibration_path(self) -> Path:
        return self.calibration or self.data_dir / "calibration.json"

    @property
    def share_url(self) -> str:
        """What a take-home link begins with. Empty if no page is served."""
        share = self.share
        if not share.enabled or (share.port is None and not self.console.enabled):
            return ""
        bind = ipaddress.ip_address(share.bind if share.port else self.console.bind)
        host = "localhost" if bind.is_unspecified else f"[{bind}]" if bind.version == 6 else bind
        return share.url or f"http://{host}:{share.port or self.network.port + 2}"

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
    tables = read_toml(path)
    try:
        return parse_config(tables, path.absolute().parent, check_drivers=check_drivers)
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
    return InputError(f"{key!r} cannot be {given!r:.80}: {reason}.", _SEE_DOCS)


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
