"""An operator who confirms a setting or a change of cable and never makes it."""

from dataclasses import replace

from eegbench.procedure.settings import Settings
from eegbench.running.prompts import Answer, Prompt, Wiring
from eegbench_simulators.operator.simulated_operator import SimulatedOperator


class ForgetfulOperator(SimulatedOperator):
    """Misses the settings that `--fault missed-...` names."""

    def ask(self, prompt: Prompt) -> Answer | None:
        missed, settings = self._bench.amplifier.shared, prompt.subject
        if isinstance(settings, Settings):
            if settings.time_constant_s == missed.missed_time_constant_s:
                settings = replace(settings, time_constant_s=None)
            if settings.low_pass_hz == missed.missed_low_pass_hz:
                settings = replace(settings, low_pass_hz=None)
            prompt = replace(prompt, subject=settings)
        if isinstance(settings, Wiring) and missed.missed_wiring in settings.by_hand:
            return Answer(source="simulated")
        return super().ask(prompt)
