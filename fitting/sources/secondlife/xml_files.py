"""Reading the viewer's XML files, and shapes that came from other people."""

from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from boothkit.errors import InputError, MissingExtraError
from boothkit.files import read_text


def read_xml(path: Path, root_tag: str, remedy: str) -> Element:
    try:
        from defusedxml.ElementTree import fromstring
    except ImportError as error:
        raise MissingExtraError.of("scans", error) from None
    try:
        root = fromstring(read_text(path).lstrip())
    except (ParseError, ValueError) as error:
        raise InputError(f"{path} is not valid XML ({error}).", remedy) from None
    if root.tag != root_tag:
        raise InputError(f"{path} holds <{root.tag}>, not <{root_tag}>.", remedy)
    return root
