"""How the simulated operator gets a reading from the EUT's chart or screen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from eegbench.errors import InputError
from eegbench.procedure.measurands import Measurand
from eegbench.procedure.settings import Settings
from eegbench.running.simulation import SimulationRequest
from eegbench_simulators.signals.linear import Reals


@dataclass(frozen=True)
class StepWindow:
    """The stretch of the record that bears a step's number, in the bench clock's seconds."""

    step: int
    start_s: float
    stop_s: float
    settings: Settings  # of the EUT, as it recorded
    stored: bool = False  # It is viewed in the stored recording, with `settings` made only now.


class Reader(Protocol):
    def read(
        self, measurand: Measurand, channels: Sequence[str], span: StepWindow
    ) -> Sequence[float | None] | None:
        """The number to type for each channel, None for a flat one.

        None in place of the row where this reader does not know the measurand.
        """


class EstimatingReader:
    """For a measurand that no other reader knows, such as a plug-in's own.

    Its own estimator reads it, so this tries the procedure and not that estimator.
    """

    def __init__(
        self,
        request: SimulationRequest,
        traces: Callable[[Sequence[str], StepWindow], tuple[Reals, float]],
    ) -> None:
        """`traces` gives the channels' samples in µV, and their rate."""
        self._eut, self._estimate, self._traces = request.eut, request.estimate, traces

    def read(
        self, measurand: Measurand, channels: Sequence[str], span: StepWindow
    ) -> Sequence[float | None] | None:
        if self._estimate is None:
            return None
        eut = self._eut
        names = [name if name in eut.channels else eut.channels[0] for name in channels]
        traces, rate_hz = self._traces(names, span)
        ruled = eut.on_paper or (eut.source.lengths and not measurand.shown)
        row = []
        for name, trace in zip(names, traces, strict=True):
            try:
                value = self._estimate(span.step, measurand, trace, rate_hz).value
            except InputError:  # It has no estimator either, so it goes on the worksheet.
                return None
            per_mm = measurand.per_mm(span.settings, name) if ruled else None
            row.append(value and (round(value / per_mm, 1) if per_mm else float(f"{value:.4g}")))
        return row
