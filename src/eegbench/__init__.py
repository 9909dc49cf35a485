"""Verifies electroencephalographs on a real or simulated bench.

The public API is what `__all__` names here, in `eegbench_sequences` and in `eegbench_drivers`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from eegbench.errors import BenchError, InputError, RackError

if TYPE_CHECKING:
    from eegbench.api import amend, analyze, approve, audit, load, reevaluate, resume, run, simulate
    from eegbench.evaluation.model import Outcome, Result
    from eegbench.running.prompts import Answer, Operator, Prompt
    from eegbench.workflow.review.audit import Audit

__all__ = [
    "Answer",
    "Audit",
    "BenchError",
    "InputError",
    "Operator",
    "Outcome",
    "Prompt",
    "RackError",
    "Result",
    "amend",
    "analyze",
    "approve",
    "audit",
    "load",
    "reevaluate",
    "resume",
    "run",
    "simulate",
]
_HOMES = {
    **dict.fromkeys(("Outcome", "Result"), "eegbench.evaluation.model"),
    **dict.fromkeys(("Answer", "Operator", "Prompt"), "eegbench.running.prompts"),
}


def __getattr__(name: str) -> object:
    """Loads the rest on first use, so that the command line starts quickly."""
    if name not in __all__:
        raise AttributeError(f"module 'eegbench' has no attribute {name!r}")
    return getattr(import_module(_HOMES.get(name, "eegbench.api")), name)
