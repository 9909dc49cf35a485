"""What a run that ended normally is waiting for."""

from typing import Literal

from eegbench.record.folder import RunFolder
from eegbench.running.readings import is_finished
from eegbench.workflow.issue.publishing import Publication

Awaited = Literal["export", "pages", "captures", "readings"]


def awaited(publication: Publication) -> Awaited | None:
    """None where there is a verdict, or something has gone wrong."""
    outcome, folder = publication.outcome, publication.folder
    history, steps = folder.history, folder.programme.steps
    played = outcome.finished and all(is_finished(each, history) for each in steps)
    if outcome.verdict != "incomplete" or not played or not all(c.met for c in outcome.conditions):
        return None
    if source := lacking_source(folder):
        return source
    if outcome.captures and not history.captures:
        return "captures"
    return "readings" if publication.worksheet else None


def lacking_source(folder: RunFolder) -> Literal["export", "pages"] | None:
    """What the run's samples are to come from, while nothing of it has been given."""
    history, programme = folder.history, folder.programme
    if history.recordings or history.charts or not any(each.sampled for each in programme.steps):
        return None
    return programme.setup.eut.source.files or "export"
