"""Performs a plan: its actions in order, again after a fault of the rack or on request."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial

from eegbench.errors import InputError, RackError, cause_of
from eegbench.language.text import Text
from eegbench.planning.plan import make_plan
from eegbench.planning.programme import NumberedStep
from eegbench.planning.schedule import Action, Adjust, Ask, Hold, Mark, Record, RecordingSwitch
from eegbench.planning.strips import strips
from eegbench.planning.wording import describe_settings
from eegbench.procedure.settings import Settings
from eegbench.rack.bench import Bench
from eegbench.rack.clock import Clock
from eegbench.rack.drive import Drive
from eegbench.rack.drivers import Drivers
from eegbench.rack.roles import Identity
from eegbench.readouts.samples.live.capture import Capture
from eegbench.record import entries as e
from eegbench.record.folder import RunFolder
from eegbench.running.dialogue import Dialogue, Replan, choice
from eegbench.running.player import Player
from eegbench.running.preliminaries import require_conditions
from eegbench.running.prompts import KEEP, REPEAT, Notice, Prompt
from eegbench.running.readings import ask_readings, is_finished
from eegbench.running.recorder import Recorder

RETRIES = 2  # of one step, after a fault of the rack
MOST_TROUBLES = 10  # in one rack session: a rack that fails so often is not to be trusted
RECOVERY_S = 1.0  # for an instrument to come back


class Engine:
    def __init__(
        self,
        folder: RunFolder,
        bench: Bench,
        drivers: Drivers,
        dialogue: Dialogue,
        clock: Clock,
        after_step: Callable[[NumberedStep], None],
        capture: Capture | None,
    ) -> None:
        self._folder, self._bench, self._drivers = folder, bench, drivers
        self._dialogue, self._clock, self._after_step = dialogue, clock, after_step
        self._capture = capture
        self._eut = folder.programme.setup.eut
        self._recorder = Recorder(self._eut, dialogue)
        self._player = Player(folder, bench, dialogue, self._recorder, clock, capture)
        self._playing = False
        self._newly_set = False  # nothing has been played since the operator set the EUT
        self._settings: Settings | None = None

    def connect(self) -> None:
        identities = self._bench.open()
        found = {name: self._found(name, each) for name, each in identities.items()}
        self._folder.append(e.Connected(instruments=found))

    def perform(self) -> None:
        """Record every unfinished step. A fault of the rack repeats the step, up to a limit."""
        troubles: Counter[int] = Counter()
        broken = streaming = False
        while steps := self._unfinished():
            try:
                if broken:
                    self._reconnect()
                if self._capture and (broken or not streaming):
                    self._capture.open()
                broken, streaming = False, True
                self._perform(self._actions(steps))
            except Replan:
                self._dialogue.forget()
                continue
            except RackError as error:
                self._bench.make_safe()
                self._dialogue.forget()
                self._folder.append(e.Trouble(instrument=error.instrument, cause=error.cause))
                left = len(self._unfinished())
                troubles[left] += 1
                if troubles[left] > RETRIES or troubles.total() > MOST_TROUBLES:
                    raise
                text = Text("{fault} Trying again.", fault=cause_of(error))
                self._dialogue.operator.tell(Notice(text, "warning"))
                if self._eut.source.lengths:
                    self._recorder.stop()
                broken = True
        self._dialogue.forget()
        self._recorder.finish()

    def _unfinished(self) -> list[NumberedStep]:
        history, programme = self._folder.history, self._folder.programme
        if history.ended_by_inspection(programme.standard.inspections(programme.setup)):
            return []
        return [each for each in programme.steps if not is_finished(each, history)]

    def _leave_preliminaries(self) -> None:
        """Until the first signal is played, the operator may go back and change an answer."""
        if not self._playing:
            self._playing = True
            self._dialogue.forget()
            require_conditions(self._folder.programme, self._folder.history)
            if not self._unfinished():
                raise Replan

    def _actions(self, steps: Sequence[NumberedStep]) -> Sequence[Action]:
        limits = {name: each.limits for name, each in self._bench.generators.items()}
        programme, rack = self._folder.programme, self._bench.rack
        history = self._folder.history
        begun = len(history.connections) > 1 or bool(history.attempts or history.repeated)
        try:
            return make_plan(
                programme,
                rack,
                self._drivers,
                steps=steps,
                limits=limits,
                after_a_break=begun,
                later=self._dialogue.later,
            ).actions
        except InputError as error:
            raise InputError(
                Text(
                    "The generator that is connected has other limits than the plan assumed. "
                    "{cause}",
                    cause=cause_of(error),
                )
            ) from None

    def _reconnect(self) -> None:
        self._bench.close()
        self._clock.sleep(RECOVERY_S)
        self._player.forget_levels()
        self.connect()

    def _found(self, name: str, identity: Identity) -> e.InstrumentFound:
        instrument = self._bench.instruments[name]
        accuracy = getattr(instrument, "accuracy", None)
        reads_back = self._bench.can_confirm(name)
        return e.InstrumentFound(
            **vars(identity),
            **(vars(accuracy) if accuracy else {}),
            reads_back=reads_back,
            model_known=instrument.model_known,
        )

    def _perform(self, actions: Sequence[Action]) -> None:
        self._player.seconds_left = sum(action.seconds for action in actions)
        paper = strips(actions, self._eut)
        starts, ends = {each.first: each for each in paper}, {each.last for each in paper}
        since_set: list[NumberedStep] = []
        for index, action in enumerate(actions):
            self._clock.sleep(0)  # gives a stop its chance
            if isinstance(action, Mark | Record | Ask):
                self._leave_preliminaries()
                if self._newly_set:
                    since_set, self._newly_set = [], False
                    self._dialogue.remember(partial(self._set_again, since_set))
            match action:
                case RecordingSwitch() if not self._eut.source.lengths:
                    self._switch_recording(running=action.running)
                case Adjust():
                    self._adjust(action)
                case Hold():
                    self._clock.sleep(action.seconds)
                case Mark():
                    self._player.mark(action, starts.get(index))
                case Record():
                    self._player.record(action, starts.get(index))
                    since_set.append(action.numbered)
                    self._after_step(action.numbered)
                case Ask():
                    self._recorder.explain_ruler()
                    if not ask_readings(action.numbered, self._folder, self._dialogue):
                        raise Replan
            if index in ends:
                self._recorder.stop()
            self._player.seconds_left -= action.seconds

    def _switch_recording(self, *, running: bool) -> None:
        if running:
            self._recorder.start()
        elif self._recorder.running:
            self._bench.apply(Drive(self._bench.drive.routes, dc_v=self._bench.drive.dc_v))
            self._recorder.stop()

    def _adjust(self, action: Adjust) -> None:
        if self._settings is None:
            names = [*Settings().changes(action.settings), "mode", "montage"]
            lines = describe_settings(action.settings, list(dict.fromkeys(names)))
            lines.append(Text("Mains notch: off"))
        else:
            lines = describe_settings(action.settings, self._settings.changes(action.settings))
        if details := (*lines, *action.instructions):
            text = Text("Set the EUT.")
            self._dialogue.instruct(
                Prompt("settings", "instruction", text, details, subject=action.settings)
            )
            self._newly_set = True
        self._settings = (self._settings or Settings()).then(action.settings)

    def _set_again(self, steps: Sequence[NumberedStep]) -> None:
        """Going back to a setting that was confirmed too soon means recording its steps again."""
        if not steps:
            return
        text = Text(
            "You went back to the setting before step {number}. Do you want to keep "
            "what was recorded since then, or repeat it?",
            number=steps[0].number,
        )
        prompt = Prompt("set_again", "choice", text, choices=(KEEP, REPEAT))
        if self._dialogue.ask(prompt, choice(prompt)) == REPEAT:
            keys = list(self._folder.history.attempts)
            for key in keys[keys.index(steps[0].key) :]:
                self._folder.append(e.Withdrawn(key=key, reason="operator"))
            self._settings = None
            raise Replan
