"""A RiveScript file, checked and folded line for line, so that a fault is reported where it is."""

import logging
import re
from dataclasses import dataclass, field
from pathlib import Path

from animation.markup import parse_script
from animation.script import Script
from boothkit.errors import InputError
from boothkit.text import read_text
from conversation.extra import library
from conversation.knowing.folding import fold, fold_trigger
from conversation.knowing.mishearing import Words, phrases_of

log = logging.getLogger(__name__)

_REMEDY = "See https://www.rivescript.com/docs/tutorial for the syntax."
_REDIRECT = re.compile(r"(?<=\{@)[^}]+(?=\})")
_DEFINITION = re.compile(r"(array|sub|person)\s+(.*?)\s*=\s*(.*)")
_CONDITION = re.compile(r".+\s(==|eq|!=|ne|<>|<=?|>=?)\s.*=>")
_OUR_TAGS = "speak|emotion|gesture|emphasis|pause"
_RIVESCRIPT_TAG = re.compile(rf"<(?!/?(?:{_OUR_TAGS})\b)[^<>]*>")
_VARIABLE_ATTRIBUTE = re.compile(r'="[^"]*[<{(]')


@dataclass
class _Command:
    line: int
    sign: str
    text: str  # with the lines that continue it


@dataclass
class Source:
    lines: list[str] = field(default_factory=list)  # for RiveScript
    phrases: set[Words] = field(default_factory=set)  # that its triggers expect
    clips: set[str] = field(default_factory=set)  # of motion capture, that its replies name
    fixed: list[Script] = field(default_factory=list)  # its replies that never vary


def read_source(path: Path) -> Source:
    commands, source = _commands(path), Source()
    signs = "".join(command.sign for command in commands)
    for number, command in enumerate(commands):
        following = re.split("[+<>]", signs[number + 1 : number + 200])[0]
        try:
            text = _folded(command, following, source)
            _check_syntax(command.sign, text)
        except InputError as error:
            cause = re.sub(r"^It, line \d+: ", "", error.cause)
            where = f"{path}, line {command.line}"
            raise InputError(f"{where}: {cause[0].lower()}{cause[1:]}", error.remedy) from None
        source.lines += [""] * (command.line - 1 - len(source.lines)) + [f"{command.sign} {text}"]

    def refuse(message: str, _: str = "", line: int = 1) -> None:
        raise InputError(f"{path}, line {line}: {message[0].lower()}{message[1:]}.", _REMEDY)

    library("rivescript.parser").Parser(utf8=True, on_warn=refuse).parse(str(path), source.lines)
    return source


def _commands(path: Path) -> list[_Command]:
    """Without comments and code objects, and with continuations joined."""
    commands, closing, joiner = list[_Command](), "", ""
    for number, raw in enumerate(read_text(path).split("\n"), 1):
        line = re.split(r"(?:^|\s)//", raw)[0].strip()
        if closing:
            closing = "" if re.search(closing, raw) else closing
        elif line.startswith("/*"):
            closing = "" if "*/" in line else r"\*/"
        elif re.match(r">\s*object\b", line):
            log.warning("%s, line %d: code objects are off, so this one is left out.", path, number)
            closing = r"^\s*<\s*object"
        elif concat := re.fullmatch(r"!\s*local\s+concat\s*=\s*(\w+)", line):
            joiner = {"space": " ", "newline": r"\n"}.get(concat[1], "")
        elif line.startswith("^") and commands:
            listed = commands[-1].text.startswith("array") and commands[-1].sign == "!"
            commands[-1].text += ("\n" if listed else joiner) + line[1:].strip()
        elif line and not line.startswith("#"):
            commands.append(_Command(number, line[0], line[1:].strip()))
    return commands


def _folded(command: _Command, following: str, source: Source) -> str:
    """`following` are the signs of the commands that belong to it, if it is a trigger."""
    sign, text = command.sign, command.text
    if sign in "+%@":
        text = fold_trigger(text)
    if sign == "+":
        if not set(following) & set("-*@"):
            raise InputError("This trigger has no reply.", "Add a line that starts with -.")
        source.phrases.update(phrases_of(text))
        # Any answer to the avatar's own question is a match, which a bare * is not taken to be.
        return "*{weight=1}" if text == "*" and "%" in following else text
    if sign == "!" and (match := _DEFINITION.fullmatch(text.replace("\n", "\0"))):
        kind, name, value = match.groups()
        if kind != "array":
            return f"{kind} {fold(name)} = {fold(value) if kind == 'sub' else value}"
        items = [
            fold(item)
            for row in value.split("\0")
            for item in row.split("|" if "|" in row else None)
        ]
        source.phrases.update(tuple(item.split()) for item in items)
        return f"array {name} = {'|'.join(items * 2 if len(items) == 1 else items)}"
    if sign == "*" and not _CONDITION.match(text):
        raise InputError("This condition compares nothing.", "Write * A == B => REPLY.")
    if sign in "-*":
        _check_reply(text.partition("=>")[2].strip() if sign == "*" else text, source)
        return _REDIRECT.sub(lambda match: fold_trigger(match[0]), text)
    return text


def _check_reply(reply: str, source: Source) -> None:
    """Refuses what could not be performed, and notes the rest in the `source`."""
    if _VARIABLE_ATTRIBUTE.search(reply):
        return
    written = reply = reply.replace(r"\s", " ")
    count = 1
    while count:
        reply, count = _RIVESCRIPT_TAG.subn(" ", reply)
    script = parse_script(reply, "It")
    source.clips |= {gesture.name for gesture in script.gestures if gesture.is_captured}
    if reply == written and "{" not in reply:
        source.fixed.append(script)


def _check_syntax(sign: str, text: str) -> None:
    try:
        fault = library("rivescript.parser").Parser(utf8=True).check_syntax(sign, text)
    except TypeError:  # its own message for this fault is broken
        fault = "A bracket is not closed"
    if fault:
        raise InputError(f"{fault.rstrip('.')}.", _REMEDY)
