"""The words that guests read: the built-in languages, and a venue's own files laid over them."""

import re
from pathlib import Path
from typing import Any

from boothkit.errors import InputError
from capturectl.toml_file import read_toml
from drivers.registry import suggest

VERSION = 1

Language = dict[str, Any]  # its `name`, and tables of texts, as in en.toml

_BUILT_IN = Path(__file__).parent
_CODE = re.compile(r"[a-z]{2,3}(-[a-z]{4})?(-([a-z]{2}|\d{3}))?")  # BCP 47, as browsers give it
_PLACEHOLDER = re.compile(r"\{[^{}]*\}")


def load_languages(venue: Path | None = None, default: str = "en") -> dict[str, Language]:
    """Each one whole, by its code, with the default first. English fills the gaps."""
    english = _read(_BUILT_IN / "en.toml")
    given: dict[str, Language] = {}
    for path in [*_files(_BUILT_IN), *(_files(venue) if venue else ())]:
        code, language = _code(path.stem), _read(path)
        if not _CODE.fullmatch(code):
            raise InputError(f"{path} is not named after a language.", "Call it, say, fr.toml.")
        _check(language, english, path)
        given[code] = _overlaid(given.get(code, {"name": code}), language)
    if _code(default) not in given:
        raise InputError(
            f"There is no language {default!r} for `console.language`.",
            f"Choose from {', '.join(given)}, or add {default}.toml to `console.languages_dir`.",
        )
    codes = sorted(given, key=lambda code: (code != _code(default), code))
    return {code: _overlaid(given["en"], given[code]) for code in codes}


def _code(text: str) -> str:
    return text.lower().replace("_", "-")


def _files(folder: Path) -> list[Path]:
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder.", "Mend `console.languages_dir`.")
    paths = (path for path in folder.iterdir() if not path.name.startswith("."))
    return sorted(path for path in paths if path.suffix.lower() == ".toml")


def _read(path: Path) -> Language:
    language = read_toml(path)
    version = language.pop("version", VERSION)
    if version != VERSION:
        raise InputError(
            f"{path} is version {version!r}, and this capturectl reads {VERSION}.",
            "Upgrade capturectl.",
        )
    return language


def _check(given: dict[str, Any], english: dict[str, Any], path: Path, table: str = "") -> None:
    for key, value in given.items():
        where, model = f"{table}{key}", "" if table == "advice." else english.get(key)
        if model is None:
            raise InputError(f"{path}: There is no key {where!r}.", suggest(key, english))
        if isinstance(model, dict) and isinstance(value, dict):
            _check(value, model, path, f"{where}.")
        elif isinstance(model, dict) or not isinstance(value, str):
            kind = f"a heading, [{key}]" if isinstance(model, dict) else "text, in quotes"
            raise InputError(f"{path}: {where!r} cannot be {value!r:.80}.", f"Make it {kind}.")
        elif set(_PLACEHOLDER.findall(value)) != set(wanted := _PLACEHOLDER.findall(model)):
            raise InputError(
                f"{path}: {where!r} has the wrong names in braces.",
                f"Give it {' and '.join(wanted) or 'none'}.",
            )


def _overlaid(under: Language, over: Language) -> Language:
    return under | {
        key: under.get(key, {}) | value if isinstance(value, dict) else value
        for key, value in over.items()
    }
