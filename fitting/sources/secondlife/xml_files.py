"""Reading the viewer's XML files, and shapes that came from other people."""

from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from boothkit.errors import InputError, MissingExtraError
from boothkit.limits import MB
from boothkit.text import MAX_NESTING, read_text

_MOST_BYTES = 4 * MB  # ten times avatar_lad.xml


def read_xml(path: Path, root_tag: str, remedy: str) -> Element:
    try:
        from defusedxml.ElementTree import fromstring
    except ImportError as error:
        raise MissingExtraError.of("scans", error) from None
    try:
        root = fromstring(read_text(path, _MOST_BYTES).lstrip())
    except (ParseError, ValueError) as error:
        raise InputError(f"{path} is not valid XML ({error}).", remedy) from None
    if root.tag != root_tag:
        raise InputError(f"{path} holds <{root.tag}>, not <{root_tag}>.", remedy)
    level = [root]
    for _ in range(MAX_NESTING):
        level = [child for element in level for child in element]
    if level:
        raise InputError(f"{path} is nested more than {MAX_NESTING} deep.", remedy)
    return root
