"""An operator who confirms a filter setting and never makes it, as `--yes` does."""

from dataclasses import replace

from eegbench.procedure.settings import Settings
from eegbench.running.prompts import Answer, Prompt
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
        return super().ask(prompt)
