"""Whatever is left of a trace gives a number or a cause, and never an exception or a warning."""

import math
from contextlib import suppress

import numpy as np
import pytest

from eegbench.procedure.settings import Settings
from eegbench.procedure.step import Step, square
from eegbench.readouts.pictures.measuring import survey
from eegbench.readouts.pictures.measuring.lengths import Unresolved
from eegbench.readouts.pictures.measuring.rulers import RULERS, StepOnPage
from eegbench.readouts.pictures.tracing.model import InkLine, Scale
from tests.sequences.oiml_r89.recorders import PEN


def scrap(seed):
    draw = np.random.default_rng(seed)
    size, column_mm = int(draw.choice([1, 9, 40, 200, 900])), draw.choice([0.04, 0.085, 0.26])
    x = np.arange(size + 1) * column_mm / draw.choice([0.7, 3, 15, 40])
    shapes = (
        np.sin(6.28 * x),
        np.sign(np.sin(6.28 * x)),
        np.exp(-(x % 1) * 9),
        x > x[-1] / 3,
        0 * x,
    )
    y = draw.choice([0.2, 10]) * shapes[draw.integers(5)] + draw.choice([0, 0.05, 3]) * draw.normal(
        size=x.size
    )
    top, bottom = np.minimum(y[1:], y[:-1]) - 0.15, np.maximum(y[1:], y[:-1]) + 0.15
    for edge in (top, bottom):
        edge[draw.random(size) < draw.choice([0, 0, 0.1, 0.6, 1])] = np.nan
        edge[(start := draw.integers(size)) : start + draw.choice([0, size // 2])] = np.nan
    return InkLine(top, bottom, column_mm, draw.choice([None, 0.3, 0.7])).between(-1, math.inf)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "seeds",
    [range(60), pytest.param(range(60, 3000), marks=pytest.mark.exhaustive)],
    ids=["few", "many"],
)
def test_scraps_of_traces(seeds):
    step, numbers = Step(square(100, 10), Settings(1, 70, 10, 30), 0.5), []
    for line in map(scrap, seeds):
        for ruler in RULERS.values() if line.seen else ():
            with suppress(Unresolved):
                length = ruler(StepOnPage(line, step, PEN, 0.0), "3")
                numbers += [length.mm, length.noise, length.resolution, *np.ravel(length.points)]
        for kind in survey.KINDS.values():
            with suppress(Unresolved):
                fields, _ = kind(line, survey.PaperUnits(10, 30), Scale(12, 12, 0, 0, ""))
                numbers += [each for each in fields.values() if each is not None]
    assert numbers
    assert np.isfinite(numbers).all()
