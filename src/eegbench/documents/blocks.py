"""What documents are made of. The PDF and HTML templates lay these out and add no words."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, is_dataclass
from typing import Any, Literal

from eegbench.documents.wording import Words, say
from eegbench.language.text import Language, Text


@dataclass(frozen=True)
class Heading:
    words: Words
    level: int = 1


@dataclass(frozen=True)
class Paragraph:
    words: Words
    small: bool = False


@dataclass(frozen=True)
class Statement:
    """The conclusion, in a box."""

    words: Words
    detail: Words
    tone: str  # a verdict


@dataclass(frozen=True)
class Facts:
    """Labels with their values."""

    rows: Sequence[list[Words]]


@dataclass(frozen=True)
class Highlighted:
    """A table's cell that stands out. Its words say why, so colour is never the only sign."""

    words: Words
    tone: str  # a verdict


@dataclass(frozen=True)
class Table:
    """`widths` are shares of the room left over; 0 fits the content.

    In a table of `channels`, that many columns at the end hold one short value each.
    """

    head: list[Words]
    rows: Sequence[list[Words | Highlighted]]
    widths: list[float]
    channels: int = 0
    title: Words = ""  # repeated on each page that the table reaches


@dataclass(frozen=True)
class Chart:
    svg: str
    caption: Words


@dataclass(frozen=True)
class Signatures:
    """Places to sign, each as a role and a name."""

    rows: Sequence[list[Words]]


@dataclass(frozen=True)
class PageBreak:
    pass


Block = Heading | Paragraph | Statement | Facts | Table | Chart | Signatures | PageBreak
Purpose = Literal["report", "certificate", "notice", "datasheet"]


@dataclass(frozen=True)
class Document:
    """One PDF."""

    purpose: Purpose
    title: Text
    blocks: Sequence[Block]
    void: tuple[Text, ...]  # why it is not valid, if it is not


def facts(*pairs: tuple[Words, Words | None]) -> Facts:
    """Leaves out the pairs that have no value."""
    return Facts([[label, value] for label, value in pairs if value])


def spelt_out(item: object, language: Language) -> Any:
    """Blocks as plain data, with all words in one language."""
    if isinstance(item, str | Text | tuple):
        return say(item, language)
    if isinstance(item, list):
        return [spelt_out(each, language) for each in item]
    if is_dataclass(item):
        content = {
            field.name: value if field.name in ("svg", "tone") else spelt_out(value, language)
            for field in fields(item)
            for value in [getattr(item, field.name)]
        }
        return {"kind": type(item).__name__, **content}
    return item
