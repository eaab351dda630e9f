"""Scripts as people write them: plain text, or the XML of docs/animation.md."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from xml.parsers.expat import errors
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.saxutils import escape

from animation.data import check_name
from animation.script import Emotion, Gesture, Pause, Script, Span
from boothkit.errors import InputError, MissingExtraError
from boothkit.text import MAX_NESTING, read_text

VERSION = 1

_MARK_UP = re.compile(
    r"^\s*<(\?xml|!)|</?(speak|emotion|gesture|emphasis|pause)[\s/>]", re.IGNORECASE
)
_PROLOG = re.compile(r"<\?xml[^>]*>")
_ROOT_OR_DOCTYPE = re.compile(r"<(speak|!DOCTYPE)\b", re.IGNORECASE)
_BARE_SIGN = re.compile(r"&(?!#?\w+;)|<(?![A-Za-z/!?])")
_ATTRIBUTES = {
    "speak": ("version", "language", "voice", "speed"),
    "emotion": ("name", "intensity"),
    "gesture": ("name", "hand"),
    "emphasis": (),
    "pause": ("seconds",),
}
_USUAL_PAUSE_S = "0.5"
_MOST_MARKS = 5000
_SYNTAX_ADVICE = "Close every element, put attributes in straight quotes, and write & as &amp;."


def read_script(path: Path) -> Script:
    return parse_script(read_text(path), str(path))


def parse_script(source: str, label: str = "The script") -> Script:
    """Text that holds one of our tags is XML, and any other is said as it stands."""
    if not _MARK_UP.search(source):
        return Script(source)
    try:
        from defusedxml import DefusedXmlException
        from defusedxml.expatreader import create_parser
    except ImportError as error:
        raise MissingExtraError.of("speech", error) from error

    # XML allows nothing before its declaration, but people leave blank lines there.
    xml = source.lstrip()
    skipped = source[: len(source) - len(xml)].count("\n")
    builder, parser = _Builder(), create_parser(forbid_dtd=True)
    parser.setContentHandler(builder)

    def failure(line: int, cause: str, remedy: str) -> InputError:
        return InputError(f"{label}, line {line + skipped}: {cause[0].lower()}{cause[1:]}", remedy)

    builder.line = parser.getLineNumber
    try:
        parser.feed(_within_speak(xml).encode(errors="replace").decode())
        parser.close()
    except SAXParseException as error:
        line, cause = error.getLineNumber() or 1, f"{error.getMessage()}."
        if builder.open and error.getMessage() in _UNCLOSED:
            cause = f"<{builder.open[-1].tag}> of line {builder.open[-1].line + skipped} is open."
        raise failure(line, cause, _SYNTAX_ADVICE) from None
    except DefusedXmlException:
        cause = "A script may not have a DOCTYPE or define entities."
        raise failure(parser.getLineNumber(), cause, "Remove it.") from None
    except InputError as error:
        raise failure(builder.latest_line, error.cause, error.remedy) from None
    return builder.script


_UNCLOSED = (errors.XML_ERROR_TAG_MISMATCH, errors.XML_ERROR_NO_ELEMENTS)


def _within_speak(source: str) -> str:
    """Prose with a few tags in it needs no <speak>, and may use & and < as prose does."""
    prolog = match.end() if (match := _PROLOG.match(source)) else 0
    if _ROOT_OR_DOCTYPE.search(source, prolog):
        return source
    prose = _BARE_SIGN.sub(lambda sign: escape(sign[0]), source[prolog:])
    return f"{source[:prolog]}<speak>{prose}</speak>"


@dataclass(frozen=True)
class _Element:
    tag: str
    line: int
    mark: int | None  # its place among the builder's marks


class _Builder(ContentHandler):
    line: Any  # a function that gives the parser's current line

    def __init__(self) -> None:
        super().__init__()
        self.script = Script()
        self.open: list[_Element] = []
        self.latest_line = 1
        self._text = ""
        self._marks: list[Span] = []
        self._pauses: list[Pause] = []

    def startElement(self, name: str, attrs: Any) -> None:
        self.latest_line = self.line()
        values = {key: value.strip() for key, value in attrs.items() if key[:5] != "xmlns"}
        if (name == "speak") == bool(self.open):
            raise InputError(
                f"<{name}> cannot stand here.", "Put the whole script in one <speak> element."
            )
        if name == "speak":  # first, since a newer version may have attributes that this one lacks
            _check_version(values.get("version", str(VERSION)))
        check_name(name, _ATTRIBUTES, "element")
        for key in values:
            if not _ATTRIBUTES[name]:
                raise InputError(f"<{name}> takes no attributes.", f"Remove {key[:40]!r}.")
            check_name(key, _ATTRIBUTES[name], f"<{name}> attribute")
        if len(self._marks) + len(self._pauses) >= _MOST_MARKS:
            raise InputError(f"There are more than {_MOST_MARKS} elements.", "Split the script.")
        if len(self.open) >= MAX_NESTING:
            raise InputError(f"Elements are nested more than {MAX_NESTING} deep.", "Close some.")
        mark = self._begin(name, values)
        self.open.append(_Element(name, self.latest_line, len(self._marks) if mark else None))
        if mark:
            self._marks.append(mark)

    def characters(self, content: str) -> None:
        self.latest_line = self.line()
        if self.open[-1].tag == "pause" and content.strip():
            raise InputError("<pause> holds text.", 'Write it as <pause seconds="0.5"/>.')
        self._text += content

    def endElement(self, name: str) -> None:
        if (mark := self.open.pop().mark) is not None:
            self._marks[mark] = replace(self._marks[mark], end=len(self._text))
        if not self.open:
            self.script = replace(
                self.script,
                text=self._text,
                emotions=tuple(mark for mark in self._marks if isinstance(mark, Emotion)),
                gestures=tuple(mark for mark in self._marks if isinstance(mark, Gesture)),
                emphases=tuple(mark for mark in self._marks if type(mark) is Span),
                pauses=tuple(self._pauses),
            )

    def _begin(self, tag: str, values: dict[str, str]) -> Span | None:
        here = len(self._text)
        if "name" in _ATTRIBUTES[tag] and "name" not in values:
            raise InputError(f"<{tag}> has no name.", f'Write it as <{tag} name="...">.')
        match tag:
            case "speak":
                speed = _number(values, "speed", "1")
                self.script = Script("", values.get("language"), values.get("voice", "low"), speed)
            case "pause":
                self._pauses.append(Pause(here, _number(values, "seconds", _USUAL_PAUSE_S)))
                self._text += " "
            case "emotion":
                return Emotion(here, here, values["name"], _number(values, "intensity", "1"))
            case "gesture":
                return Gesture(here, here, values["name"], values.get("hand"))
            case "emphasis":
                return Span(here, here)
        return None


def _check_version(version: str) -> None:
    if (number := _number({"version": version}, "version", "")) > VERSION:
        raise InputError(f"This is a version {number:g} script.", "Upgrade capturectl to read it.")


def _number(values: dict[str, str], key: str, default: str) -> float:
    try:
        return float(values.get(key, default))
    except ValueError:
        raise InputError(
            f"{key} is {values[key][:40]!r}.", "Give a plain number, such as 1 or 0.5."
        ) from None
