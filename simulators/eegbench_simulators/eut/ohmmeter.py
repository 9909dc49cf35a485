"""The EUT's electrode check."""

from collections.abc import Sequence

from eegbench.inputs import routes
from eegbench.procedure.measurands import Measurand
from eegbench_simulators.operator.reader import StepWindow
from eegbench_simulators.rack.bench import BoxAndEut

EAR_KOHM = 0.1  # an ear electrode on the PKU-EEG's socket N, which is 100 Ω above earth


class OhmmeterReader:
    """It shows whatever resistance the box puts between an input and the reference."""

    def __init__(self, bench: BoxAndEut) -> None:
        self._bench = bench

    def read(
        self, measurand: Measurand, channels: Sequence[str], span: StepWindow
    ) -> Sequence[float | None] | None:
        if (measurand.unit, span.settings.mode) != ("kΩ", "impedance"):
            return None
        amplifier, made = self._bench.amplifier, self._bench.history.at(span.stop_s).routes
        stage, plugged = amplifier.input_stage, span.settings.plugged
        ohms = stage.sockets(plugged) @ stage.network(made, plugged).electrode_ohms
        shown = {
            channel: None if traits.dead else round(abs(ohm) / 1e3 * (1 + traits.ohmmeter), 2)
            for (channel, traits), ohm in zip(amplifier.traits.items(), ohms, strict=True)
        }
        ear = EAR_KOHM if routes.PKU_EEG in made else None
        return [shown.get(channel, ear) for channel in channels]
