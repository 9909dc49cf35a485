"""The recorded trace behind a result, fetched from the run's recordings when it is shown."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

from eegbench.evaluation.evidence import Evidence
from eegbench.evaluation.model import Outcome, Picture, Result
from eegbench.readouts.pictures.measuring.kept import KeptChart
from eegbench.record.folder import RunFolder


def with_pictures(outcome: Outcome, folder: RunFolder) -> Outcome:
    """For a stored outcome. No recording is opened until a picture is asked for."""
    outcome = replace(outcome, chart=partial(KeptChart, folder))
    return replace(outcome, picture=partial(picture, cache(lambda: Evidence(folder))))


def picture(opened: Callable[[], Evidence], result: Result) -> Picture | None:
    if (source := result.source) is None:
        return None
    evidence = opened()
    numbered = next((each for each in evidence.places if each.key == source.step_key), None)
    trace = evidence.trace(numbered, source.channel) if numbered else None
    return Picture(trace, source.points) if trace else None
