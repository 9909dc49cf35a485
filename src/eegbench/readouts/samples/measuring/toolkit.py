"""What a standard's own estimators are built from. It is public as `estimating`."""

from eegbench.readouts.reading import Reading
from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.measuring import spectrum, tones
from eegbench.readouts.samples.measuring.estimator import Estimator, Played, SignalKind, one_by_one
from eegbench.readouts.samples.measuring.flaws import Unmeasurable, held_at_extreme, quantisation
from eegbench.readouts.samples.measuring.steadiness import unsteadiness

__all__ = [
    "Estimator",
    "Played",
    "Reading",
    "Samples",
    "SignalKind",
    "Unmeasurable",
    "held_at_extreme",
    "one_by_one",
    "quantisation",
    "spectrum",
    "tones",
    "unsteadiness",
]
