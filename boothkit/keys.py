"""CURVE keys on disk: a server's key folder, and the key file that it issues to a client."""

import json
import logging
import re
from dataclasses import dataclass, field
from pathlib import Path

import zmq

from boothkit.errors import InputError
from boothkit.files import write_atomically
from boothkit.text import read_text

VERSION = 1

_KEY = re.compile(r"[0-9a-zA-Z.\-:+=^!/*?&<>()\[\]{}@%$#]{40}")  # 32 bytes in Z85
_NAME = re.compile(r"\w[\w .-]{0,59}")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Credentials:
    """What a client needs to reach one server. Keys are Z85 text."""

    public_key: str
    secret_key: str = field(repr=False)
    server_key: str

    @classmethod
    def read(cls, path: Path) -> "Credentials":
        credentials = cls(*_read_keys(path, "public_key", "secret_key", "server_key"))
        if zmq.curve_public(credentials.secret_key.encode()).decode() != credentials.public_key:
            raise InputError(f"The keys in {path} are not a pair.", "Copy the file again.")
        return credentials

    def write(self, path: Path) -> None:
        _write_keys(path, **vars(self))

    def apply(self, socket: zmq.Socket) -> None:
        """Call before connecting."""
        socket.curve_publickey = self.public_key.encode()
        socket.curve_secretkey = self.secret_key.encode()
        socket.curve_serverkey = self.server_key.encode()


class KeyFolder:
    """`server.key` holds the server's pair, and `allowed/NAME.key` a client's public key."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._server_file = path / "server.key"
        self._allowed_folder = path / "allowed"
        self._unreadable: set[Path] = set()

    def server_pair(self) -> tuple[str, str] | None:
        """The server's public and secret keys, or None until the first client is allowed."""
        if not self._server_file.exists():
            return None
        public_key, secret_key = _read_keys(self._server_file, "public_key", "secret_key")
        return public_key, secret_key

    def allowed(self) -> dict[str, str]:
        """Public keys by name. A damaged file admits nobody, and locks nobody else out."""
        keys = {}
        for path in sorted(self._allowed_folder.glob("[!.]*.key")):
            try:
                [keys[path.stem]] = _read_keys(path, "public_key")
            except InputError as error:
                if path not in self._unreadable:
                    log.warning("Ignoring a key: %s", error)
                    self._unreadable.add(path)
        return keys

    def issue(self, name: str, key_file: Path | None = None) -> Credentials:
        """Make a key pair for a client and allow it. Its secret goes only to `key_file`."""
        public_key, secret_key = _new_pair()
        self._check_new(name, public_key)
        pair = self.server_pair() or _new_pair()
        credentials = Credentials(public_key, secret_key, pair[0])
        if key_file:
            # First, because the first key shuts every keyless client out.
            credentials.write(key_file)
        self._admit(name, public_key, pair)
        return credentials

    def allow(self, name: str, public_key: str) -> str:
        """Admit a client, and return the server's public key for it."""
        self._check_new(name, public_key)
        pair = self.server_pair() or _new_pair()
        self._admit(name, public_key, pair)
        return pair[0]

    def revoke(self, name: str) -> None:
        try:
            self._file_of(name).unlink()
        except FileNotFoundError:
            names = ", ".join(self.allowed()) or "none"
            raise InputError(
                f"There is no key named '{name}' in {self.path}.", f"Its keys are: {names}."
            ) from None

    def _check_new(self, name: str, public_key: str) -> None:
        path = self._file_of(name)
        if not _is_key(public_key):
            raise InputError(
                "That is not a CURVE public key.", "Give its 40 characters, in single quotes."
            )
        for other, key in self.allowed().items():
            # Under two names, a key would outlive the revocation of either.
            if other.casefold() == path.stem.casefold() or key == public_key:
                raise InputError(
                    f"That name or key is already allowed, as '{other}'.", "Revoke it first."
                )

    def _admit(self, name: str, public_key: str, server_pair: tuple[str, str]) -> None:
        self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._allowed_folder.mkdir(mode=0o700, exist_ok=True)
        _write_keys(self._file_of(name), public_key=public_key)
        if not self._server_file.exists():
            _write_keys(self._server_file, public_key=server_pair[0], secret_key=server_pair[1])

    def _file_of(self, name: str) -> Path:
        if not _NAME.fullmatch(name):
            raise InputError(
                f"{name!r} cannot name a key.",
                "Use up to 60 letters, digits, spaces, dots and dashes, such as stage-left.",
            )
        return self._allowed_folder / f"{name}.key"


def _new_pair() -> tuple[str, str]:
    public_key, secret_key = zmq.curve_keypair()
    return public_key.decode(), secret_key.decode()


def _is_key(value: object) -> bool:
    if not isinstance(value, str) or not _KEY.fullmatch(value):
        return False
    try:
        zmq.curve_public(value.encode())  # fails if a group of five overflows four bytes
    except zmq.ZMQError:
        return False
    return True


def _write_keys(path: Path, **keys: str) -> None:
    text = json.dumps({"version": VERSION, **keys}, indent=2) + "\n"
    write_atomically(path, text.encode(), private=True)


def _read_keys(path: Path, *names: str) -> list[str]:
    remedy = "Use a file made by `capturectl keys new`."
    try:
        content = json.loads(read_text(path))
    except (ValueError, RecursionError):
        content = None
    if not isinstance(content, dict) or not isinstance(content.get("version"), int):
        raise InputError(f"{path} is not a key file.", remedy)
    if content["version"] > VERSION:
        raise InputError(f"{path} was made by a newer capturectl.", "Upgrade this one.")
    for name in names:
        if not _is_key(content.get(name)):
            raise InputError(f"{path} has no valid {name}.", remedy)
    return [content[name] for name in names]
