"""Plays a mark or a step on the bench, and journals it once the rack has been read back."""

from dataclasses import dataclass, field, replace

from eegbench.inputs import routes
from eegbench.language.text import Text
from eegbench.planning.schedule import Mark, Record
from eegbench.planning.settling import GUARD_S
from eegbench.planning.strips import Strip
from eegbench.planning.sync_markers import RUN_ON_S, TONE_S, new_tune, paper_stands
from eegbench.planning.wording import describe_step
from eegbench.rack.bench import Bench
from eegbench.rack.clock import Clock
from eegbench.rack.drive import Drive, ratio_of, signal_route
from eegbench.rack.metering import measure_polarization, measure_wave
from eegbench.readouts.samples.live.capture import Capture
from eegbench.record import entries as e
from eegbench.record.folder import RunFolder
from eegbench.running.dialogue import Dialogue
from eegbench.running.prompts import Phase, Progress, Prompt
from eegbench.running.recorder import Recorder


@dataclass
class Player:
    folder: RunFolder
    bench: Bench
    dialogue: Dialogue
    recorder: Recorder
    clock: Clock
    capture: Capture | None
    seconds_left: float = 0.0  # of rack time, as the present action begins
    _levels_v: dict[Drive, float] = field(default_factory=dict)  # as the voltmeter read them

    def forget_levels(self) -> None:
        self._levels_v.clear()

    def mark(self, action: Mark, strip: Strip | None) -> None:
        history, clock, wave = self.folder.history, self.clock, action.drive.wave
        assert wave
        tune = new_tune(
            history.began.marks_seed or history.began.run_id,
            [mark.tones_hz for _, mark in history.marks],
        )
        tune, tone_s = tuple(hz * action.pace for hz in tune), TONE_S / action.pace
        self.bench.apply(replace(action.drive, wave=replace(wave, frequency_hz=tune[0])))
        clock.sleep(action.settle_s)
        if strip:
            self.recorder.start(strip)
        edges = [clock.now()]
        for frequency_hz in tune[1:]:
            clock.sleep(edges[-1] + tone_s - clock.now())
            sent = clock.now()
            self.bench.retune(frequency_hz)
            edges.append((sent + clock.now()) / 2)
        clock.sleep(edges[-1] + tone_s - clock.now())
        edges.append(clock.now())
        input_uv = (
            wave.amplitude_v
            * 1e6
            / ratio_of(signal_route(action.drive.routes) or "", self.bench.rack)
        )
        take = self.dialogue.take
        self.folder.append(
            e.Marked(
                take=take,
                tones_hz=tune,
                edges_s=(*edges,),
                input_uv=input_uv,
                polarized=bool(action.drive.dc_v),
            )
        )

    def record(self, action: Record, strip: Strip | None) -> None:
        numbered, drive, clock = action.numbered, action.drive, self.clock
        step = numbered.step
        before = self.bench.drive
        self._tell("settling", action)
        self.bench.apply(drive)
        applied_s = clock.now()
        polarization_v = measure_polarization(self.bench) if action.prove_polarization else None
        clock.sleep(applied_s + action.settle_s - clock.now())
        if strip:
            self.recorder.start(strip)
        if step.settings.averaging:
            text = Text("Start the EUT's stimulator and averaging.")
            self.dialogue.instruct(
                Prompt("start_averaging", "instruction", text, subject=step.settings)
            )
        start_s, take = clock.now(), self.dialogue.take
        self._tell("recording", action)
        if action.switched:
            clock.sleep(step.seconds / 3)
            self.bench.apply(action.switched)
            start_s = clock.now() - step.seconds / 3
        elif action.meter_s is not None:
            self._levels_v[drive] = measure_wave(self.bench)
        elif paper_stands(step, self.folder.programme.setup.eut):
            clock.sleep(RUN_ON_S)
            with self.recorder.paused():
                clock.sleep(start_s + step.seconds - clock.now())
            clock.sleep(RUN_ON_S)
        clock.sleep(start_s + step.seconds - clock.now())
        self._tell("recorded", action)
        clock.sleep(GUARD_S)
        if averaging := step.settings.averaging:
            text = Text("Wait until the EUT has averaged {sweeps} sweeps.", sweeps=averaging.sweeps)
            self.dialogue.instruct(Prompt("averaged", "instruction", text))
        self.bench.verify()
        polarization_changed, live = _polarization(before) != _polarization(drive), None
        if self.capture and numbered.sampled:
            since_s = applied_s if polarization_changed else start_s
            live = self.capture.store(numbered.key, since_s, start_s, start_s + step.seconds)
        self.folder.append(
            e.Recorded(
                key=numbered.key,
                number=numbered.number,
                description=str(describe_step(step)),
                take=take,
                applied_s=applied_s,
                start_s=start_s,
                stop_s=start_s + step.seconds,
                routes=drive.routes,
                generator=drive.generator,
                set_v=drive.wave.amplitude_v if drive.wave else None,
                measured_v=self._levels_v.get(drive),
                polarization_changed=polarization_changed,
                measured_polarization_v=polarization_v,
                live=live,
            )
        )

    def _tell(self, phase: Phase, action: Record) -> None:
        done_s = {"settling": 0.0, "recording": action.settle_s, "recorded": action.seconds}[phase]
        self.dialogue.operator.tell(
            Progress(
                phase,
                action.numbered.number,
                max(each.number for each in self.folder.programme.steps),
                describe_step(action.numbered.step),
                action.drive.routes,
                max(self.seconds_left - done_s, 0.0),
            )
        )


def _polarization(drive: Drive) -> tuple[float, bool]:
    return drive.dc_v, routes.REVERSED in drive.routes
