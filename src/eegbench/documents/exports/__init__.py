"""Results in the XML formats that authorities and other laboratories take in."""

from dataclasses import dataclass
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from eegbench.documents.wording import printable
from eegbench.language.text import Text


@dataclass(frozen=True)
class LegalFile:
    content: bytes
    warnings: tuple[Text, ...]  # each names a detail that is missing


def add(parent: Element, path: str, value: object = None, **attributes: str) -> Element:
    """A new element for each name in `path`. One without a prefix takes its parent's."""
    for name in path.split("/"):
        tag = name if ":" in name else f"{parent.tag.partition(':')[0]}:{name}"
        parent = ElementTree.SubElement(parent, tag)
    parent.attrib.update(attributes)
    if value is not None:
        parent.text = str(value).lower() if isinstance(value, bool) else printable(str(value))
    return parent


def serialized(root: Element) -> bytes:
    ElementTree.indent(root, " ")
    content: bytes = ElementTree.tostring(root, "utf-8", xml_declaration=True)
    return content + b"\n"
