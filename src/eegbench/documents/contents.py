"""What a form is filled in from: the outcome, the language and the issues before this one."""

import calendar
from dataclasses import dataclass
from datetime import date, timedelta

from eegbench import plugins
from eegbench.documents.register import Issue
from eegbench.documents.wording import day
from eegbench.errors import CallError
from eegbench.evaluation.decision import has_limit
from eegbench.evaluation.model import Outcome
from eegbench.language.text import Language, Text
from eegbench.procedure.form import Forms
from eegbench.procedure.standard import Standard, find_standard

DEFAULT_MONTHS = 12
UNAPPROVED = Text("It awaits approval.")


@dataclass(frozen=True)
class Contents:
    outcome: Outcome
    language: Language = "en"
    issue: Issue | None = None  # None for the HTML report, which is not an issued document
    earlier: tuple[Issue, ...] = ()  # drafts aside

    @property
    def forms(self) -> Forms:
        return forms_of(self.outcome.standard)

    def day(self, when: date) -> Text | str:
        return day(when, self.language, solar_hijri=self.forms.solar_hijri)


def forms_of(standard: Standard) -> Forms:
    """Its own, or those of the installed standard that it names."""
    if isinstance(standard.form, Forms):
        return standard.form
    if standard.form == "plain":
        return Forms()
    if standard.form in plugins.names("standards"):
        lent = find_standard(standard.form).form
        if isinstance(lent, Forms):
            return lent
    raise CallError(
        f"The standard {standard.name} asks for the form {standard.form!r}. "
        f"The forms are: plain, {', '.join(plugins.names('standards'))}."
    )


def designation(standard: Standard) -> Text | str:
    """As the language spells it. Borrowed forms do not bring their lender's."""
    spelt = standard.form.designation if isinstance(standard.form, Forms) else None
    return spelt if spelt and str(spelt) == standard.designation else standard.designation


@dataclass(frozen=True)
class Validity:
    last_day: date
    source: Text


def invalid_because(outcome: Outcome) -> tuple[Text, ...]:
    """Why the documents are not valid, if they are not."""
    causes = (
        (outcome.simulated, Text("The run was simulated.")),
        (outcome.partial, Text("Only some clauses were performed.")),
        (outcome.verdict not in ("pass", "fail"), Text("The run has no verdict.")),
    )
    found = (*outcome.certificate_blocks, *(cause for holds, cause in causes if holds))
    return tuple(dict.fromkeys(found))


def withdrawal(day: str, reason: str) -> Text:
    return Text("It was withdrawn on {date}. Reason: {reason}", date=day, reason=reason)


def is_withdrawn(outcome: Outcome) -> bool:
    return any(each.message == withdrawal("", "").message for each in outcome.certificate_blocks)


def certifies(outcome: Outcome) -> bool:
    """False for an inspection, which renews nothing, and for a procedure that sets no limit."""
    limited = outcome.partial or any(has_limit(each.limits) for each in outcome.results)
    return limited and outcome.kind in outcome.standard.certifies


def validity(outcome: Outcome) -> Validity | None:
    """Counted from the day on which the run began. A form may require a date where none is set."""
    if not certifies(outcome):
        return None
    asked, longest = outcome.eut.interval_months, outcome.standard.valid_months
    if asked and (not longest or asked <= longest):
        months = asked
        source = Text("The interval set for this instrument, in months: {months}.", months=months)
    elif longest:
        months = longest
        source = Text(
            "The longest interval that {standard} allows, in months: {months}.",
            standard=designation(outcome.standard),
            months=months,
        )
    elif forms_of(outcome.standard).must_expire:
        months = DEFAULT_MONTHS
        source = Text(
            "Neither the standard nor the instrument's file sets an interval. "
            "eegbench's default of {months} months was used.",
            months=months,
        )
    else:
        return None
    return Validity(_last_day(outcome.started.date(), months), source)


def _last_day(first: date, months: int) -> date:
    """The day before the anniversary, or the end of a month that is too short to have one."""
    years, month = divmod(first.month - 1 + months, 12)
    year, month = first.year + years, month + 1
    length = calendar.monthrange(year, month)[1]
    if first.day > length:
        return date(year, month, length)
    return date(year, month, first.day) - timedelta(days=1)
