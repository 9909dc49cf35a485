"""Verifies electroencephalographs on a real or simulated bench.

The public API is what `__all__` names here, in `eegbench_sequences` and in `eegbench_drivers`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from eegbench.errors import BenchError, InputError, RackError

if TYPE_CHECKING:
    from eegbench.api import (
        amend,
        analyze,
        approve,
        audit,
        export,
        load,
        measure,
        plan,
        reevaluate,
        resume,
        run,
        runs,
        simulate,
        withdraw,
    )
    from eegbench.evaluation.model import Outcome, Result
    from eegbench.procedure.settings import Settings
    from eegbench.rack.roles import HandSetting
    from eegbench.readouts.samples.formats.arrays import Samples
    from eegbench.readouts.samples.live.feed import Source
    from eegbench.running.prompts import (
        Answer,
        Notice,
        Operator,
        Progress,
        Prompt,
        ReadingWanted,
        Wiring,
    )
    from eegbench.workflow.review.audit import Audit

__all__ = [
    "Answer",
    "Audit",
    "BenchError",
    "HandSetting",
    "InputError",
    "Notice",
    "Operator",
    "Outcome",
    "Progress",
    "Prompt",
    "RackError",
    "ReadingWanted",
    "Result",
    "Samples",
    "Settings",
    "Source",
    "Wiring",
    "amend",
    "analyze",
    "approve",
    "audit",
    "export",
    "load",
    "measure",
    "plan",
    "reevaluate",
    "resume",
    "run",
    "runs",
    "simulate",
    "withdraw",
]
_HOMES = {
    **dict.fromkeys(("Outcome", "Result"), "eegbench.evaluation.model"),
    **dict.fromkeys(("Answer", "Operator", "Prompt"), "eegbench.running.prompts"),
    **dict.fromkeys(("Notice", "Progress", "ReadingWanted", "Wiring"), "eegbench.running.prompts"),
    "Settings": "eegbench.procedure.settings",
    "HandSetting": "eegbench.rack.roles",
}


def __getattr__(name: str) -> object:
    """Loads the rest on first use, so that the command line starts quickly."""
    if name not in __all__:
        raise AttributeError(f"module 'eegbench' has no attribute {name!r}")
    return getattr(import_module(_HOMES.get(name, "eegbench.api")), name)
