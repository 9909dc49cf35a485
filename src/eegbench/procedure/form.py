"""A standard's forms, as data. They are stored with a run, so its documents outlive the plug-in."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

from eegbench.language.text import Text

SectionKind = Literal[
    "opening",  # the conclusion, the scope and the instrument
    "conclusion",  # alone, as at the foot of a protocol
    "expiry",
    "signatures",
    "page_break",
    "paragraph",  # the section's `words`
    "worst_cases",
    "failures",
    "missing_steps",
    "conditions",
    "means_and_rules",  # equipment, deviations and the decision rule
    "clause_table",  # a row for each clause, in the order of the section's `items`
    "inspections",  # those of the one item
    "numbered_items",  # a heading and a table for each item
    "annexes",  # curves, budgets and every result
]


@dataclass(frozen=True)
class FormItem:
    """A line of a printed form. It takes its `quantities`, and else its `clauses` and theirs."""

    number: str
    title: Text | None = None
    _: KW_ONLY
    clauses: tuple[str, ...] = ()
    quantities: tuple[str, ...] = ()
    each_point: bool = False  # a row for each point, and not only the worst
    as_error: bool = False  # a reading is also given as its error from its check's `nominal`
    absolute: tuple[str, ...] = ()  # quantities whose error keeps their unit; others get a %
    # Tables of their own for the points whose label begins so.
    tables: tuple[tuple[str, Text], ...] = ()


@dataclass(frozen=True)
class Section:
    kind: SectionKind
    words: Text | None = None  # a heading, or the paragraph
    items: tuple[FormItem, ...] = ()
    number: str = ""  # of the heading


@dataclass(frozen=True)
class Form:
    """One PDF."""

    title: Text
    sections: tuple[Section, ...]
    passed: Text | None = None  # the conclusion, where the verdict's own word will not do
    failed: Text | None = None


def sections(*given: SectionKind | Section) -> tuple[Section, ...]:
    return tuple(each if isinstance(each, Section) else Section(each) for each in given)


REPORT = Form(
    Text("Verification report"),
    sections(
        *("opening", "worst_cases", "failures", "missing_steps", "conditions"),
        *("means_and_rules", "signatures", "annexes"),
    ),
)
CERTIFICATE = Form(
    Text("Verification certificate"),
    sections(
        *("opening", "expiry", "signatures", "page_break"),
        *("failures", "worst_cases", "conditions", "means_and_rules"),
    ),
    passed=Text("The instrument has passed verification"),
)
NOTICE = Form(
    Text("Notice of failure"),
    sections("opening", "failures", "signatures", "conditions", "means_and_rules"),
    failed=Text("The instrument has failed verification"),
)


@dataclass(frozen=True)
class Forms:
    """The defaults are the general forms, which hold what ISO/IEC 17025, 7.8 asks for."""

    report: Form = REPORT
    certificate: Form = CERTIFICATE
    notice: Form = NOTICE
    _: KW_ONLY
    designation: Text | None = None  # the standard's, where a language spells it its own way
    must_expire: bool = False  # a certificate needs a date even where no interval is set
    solar_hijri: bool = False  # dates in that calendar too, in every language
    analyser: Text | None = None  # what the standard calls an EUT that analyses its signal
    screen_only: Text | None = None  # and one that only shows it
    kind_boxes: tuple[Text, ...] = ()  # to tick under a subsequent verification
    further_signers: tuple[Text, ...] = ()  # roles that sign after the reviewer
    further_equipment: tuple[Text, ...] = ()  # that the standard names and no rack file does
