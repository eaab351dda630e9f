"""Shapes as the XML that Firestorm imports and exports."""

import math
from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree

from boothkit.errors import InputError
from fitting.sources.secondlife.parameters import Parameter, Shape
from fitting.sources.secondlife.xml_files import read_xml

_VERSION = "1.0"
_EXPORT = "Export the shape from Firestorm's shape editor."


def encode_shape(parameters: Mapping[int, Parameter], shape: Shape, name: str) -> bytes:
    """Every parameter is written, because the viewer leaves omitted ones as they were."""
    root = ElementTree.Element("linden_genepool", version=_VERSION)
    archetype = ElementTree.SubElement(
        root, "archetype", name="".join(filter(str.isprintable, name))
    )
    for key, parameter in sorted(parameters.items()):
        if parameter.in_shape:
            value = f"{shape.get(key, parameter.default):.6f}"
            ElementTree.SubElement(
                archetype, "param", id=str(key), name=parameter.name, value=value
            )
    ElementTree.indent(root)
    declaration = b'<?xml version="1.0" encoding="US-ASCII" standalone="yes"?>\n'
    return declaration + ElementTree.tostring(root, "us-ascii") + b"\n"


def read_shape(parameters: Mapping[int, Parameter], path: Path) -> dict[int, float]:
    """As the viewer does, this ignores what is not a shape's, and bounds the rest."""
    root = read_xml(path, "linden_genepool", _EXPORT)
    if root.get("version") != _VERSION:
        raise InputError(f"{path} is version {root.get('version')}, not {_VERSION}.", _EXPORT)
    shape = {}
    for element in root.iterfind("archetype[1]/param"):
        try:
            key, weight = int(element.attrib["id"]), float(element.attrib["value"])
        except (KeyError, ValueError):
            weight = math.nan
        if not math.isfinite(weight):
            raise InputError(f"{path} has a param with no number in it: {element.attrib}.", _EXPORT)
        if (parameter := parameters.get(key)) and parameter.in_shape:
            shape[key] = min(max(weight, parameter.low), parameter.high)
    if not shape:
        raise InputError(f"{path} has no shape parameters.", _EXPORT)
    return shape
