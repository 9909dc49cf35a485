"""The EUT's electrode check."""

from collections.abc import Sequence

from eegbench.procedure.measurands import RESISTANCE, Measurand
from eegbench_simulators.bench import Bench
from eegbench_simulators.reader import Span


class OhmmeterReader:
    """It shows whatever resistance the box puts between an input and the reference."""

    def __init__(self, bench: Bench) -> None:
        self._bench = bench

    def read(
        self, measurand: Measurand, channels: Sequence[str], span: Span
    ) -> Sequence[float | None] | None:
        if measurand.key != RESISTANCE.key:
            return None
        amplifier, made = self._bench.amplifier, self._bench.history.at(span.stop_s).routes
        ohms = amplifier.input_stage.network(made).electrode_ohms
        shown = {
            channel: None if traits.dead else round(abs(ohm) / 1e3 * (1 + traits.ohmmeter), 2)
            for (channel, traits), ohm in zip(amplifier.traits.items(), ohms, strict=True)
        }
        return [shown[channel] for channel in channels]
