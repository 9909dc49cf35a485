"""The simulator that the core finds: a rack on loopback, an EUT behind it, and an operator."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from functools import partial
from importlib.resources import files
from pathlib import Path

from eegbench.disk import write_whole
from eegbench.errors import InputError
from eegbench.inputs.eut import Eut
from eegbench.inputs.files import parse_rack, read_input
from eegbench.inputs.rack import SERIAL_KEYS, InstrumentEntry, Rack
from eegbench.planning.captures import Capture
from eegbench.running.simulation import Serving, SimulationRequest
from eegbench_simulators.box.as_built import as_built
from eegbench_simulators.box.outfit import Outfit
from eegbench_simulators.box.rack_file import rack_toml
from eegbench_simulators.digital.export import exported, suffix_of
from eegbench_simulators.digital.screen import SCREEN_HZ, ScreenReader
from eegbench_simulators.digital.stream import LiveSamples
from eegbench_simulators.digital.viewer import Viewer
from eegbench_simulators.eut.faults import traits_of
from eegbench_simulators.eut.memory import Memory
from eegbench_simulators.eut.missed_settings import ForgetfulOperator
from eegbench_simulators.eut.ohmmeter import OhmmeterReader
from eegbench_simulators.evoked.markers import MarkerReader
from eegbench_simulators.operator.reader import EstimatingReader, Reader
from eegbench_simulators.operator.simulated_operator import SimulatedOperator
from eegbench_simulators.pen.chart import ChartReader
from eegbench_simulators.pen.pages import Roll
from eegbench_simulators.rack import standalone
from eegbench_simulators.rack.bench import BoxAndEut
from eegbench_simulators.rack.rig import Rig

LEAD_IN_S = 1.0  # from the EUT's record button to the operator's word that it is pressed


class LoopbackSimulation:
    def __init__(self, request: SimulationRequest, rack: Rack, ports: Mapping[str, int]) -> None:
        """Serves the instruments of `rack`, at free ports unless `ports` has theirs."""
        eut, seed, self._rack = request.eut, request.seed, rack
        self._outfit, self._memory = Outfit.parse(request.instruments), Memory(request.memory)
        self._box = self._outfit.box(min(len(eut.channels), rack.box.sockets or len(eut.channels)))
        self.bench = bench = BoxAndEut(
            eut,
            request.clock,
            request.faults,
            seed,
            circuit=as_built(self._box, rack, seed),
            past=self._memory.past,
            ended_s=self._memory.ended_s,
        )
        self.rig = Rig(rack, bench, request.clock, seed)
        self.instruments = self.rig.instruments
        self._markers, self._disk = MarkerReader(bench.amplifier), request.memory
        screen = ScreenReader(bench.amplifier)
        readers: list[Reader] = [OhmmeterReader(bench), self._markers]
        readers += [ChartReader(bench.amplifier)] if eut.source.lengths else []
        readers += [] if eut.on_paper else [screen]
        readers += [EstimatingReader(request, partial(screen.traces, rate_hz=SCREEN_HZ))]
        # Whoever resumes a run has been told what was missed.
        operator = SimulatedOperator if self._memory.past else ForgetfulOperator
        self.operator = operator(bench, self.rig, self._memory, readers)
        self._ports = self.rig.serve(ports)

    @property
    def rack_toml(self) -> str:
        return rack_toml(self._outfit, self._box, self._ports)

    @property
    def rack(self) -> Rack:
        def served(table: str, entry: InstrumentEntry) -> InstrumentEntry:
            if table not in self._ports:
                return entry
            port, key = self._ports[table], self.instruments[table].address_key
            address = {
                "resource": f"TCPIP::127.0.0.1::{port}::SOCKET",
                "port": f"socket://127.0.0.1:{port}",
            }
            link = {"resource": None, "port": None, "visa_library": "@py", key: address[key]}
            return entry.model_copy(update=link | dict.fromkeys(SERIAL_KEYS))

        rack = self._rack
        single = {
            table: served(table, e) for table, e in rack.instruments.items() if "." not in table
        }
        boards = {name: served(f"relays.{name}", entry) for name, entry in rack.relays.items()}
        return rack.model_copy(update=single | {"relays": boards})

    def stream(self) -> LiveSamples:
        return LiveSamples(self.bench)

    def export(self, folder: Path) -> list[Path]:
        eut, amplifier, paths = self.bench.eut, self.bench.amplifier, []
        if eut.source.by_eye:
            return []
        folder.mkdir(parents=True, exist_ok=True)
        if eut.source.files == "pages":
            return Roll(amplifier, self.bench.history, self._memory.takes).scan(folder)
        for number, take in enumerate(self._memory.takes, start=1):
            stop_s = self.bench.now() if take.stop_s is None else take.stop_s
            paths.append(folder / f"recording-{number}{suffix_of(eut, amplifier.shared)}")
            write_whole(paths[-1], exported(amplifier, take.start_s - LEAD_IN_S, stop_s))
        return paths

    def capture(self, folder: Path, pages: Sequence[Capture]) -> list[Path]:
        takes, amplifier = self._memory.takes, self.bench.amplifier
        viewers = [Viewer(amplifier, take.start_s - LEAD_IN_S) for take in takes]
        paths = [folder / f"capture-{number}.png" for number in range(1, len(pages) + 1)]
        for page, path in zip(pages, paths, strict=True):
            viewers[page.export - 1].capture(page, path)
        return paths

    def close(self) -> None:
        self.rig.close()
        self._memory.save(self.bench.history.moments, self.bench.now())
        if self._disk:  # not imported with the recordings, as the markers have been typed
            self._markers.export(self._disk, self._memory.spans)


class LoopbackSimulator:
    def eut_toml(self, profile: str) -> str:
        return (files("eegbench_simulators") / "euts" / f"{profile}.toml").read_text("utf-8")

    def rack_toml(
        self, eut: Eut, instruments: tuple[str, ...] = (), *, starter: bool = False
    ) -> str:
        outfit = Outfit.parse(instruments)
        return rack_toml(outfit, outfit.box(len(eut.channels)), starter=starter)

    def validate(self, request: SimulationRequest) -> None:
        traits_of(request.eut, request.faults)
        self._rack(request)

    def start(self, request: SimulationRequest) -> LoopbackSimulation:
        return LoopbackSimulation(request, self._rack(request), {})

    def serve(self, request: SimulationRequest, serving: Serving) -> None:
        eut, own, ports = request.eut, b"", {}
        if serving.export:
            standalone.check_export(serving.export, eut)
        if serving.lsl and eut.on_paper:
            raise InputError(standalone.NO_SAMPLES)
        if serving.rack:
            rack = parse_rack(own := read_input(serving.rack), str(serving.rack))
            ports = standalone.ports_of(rack, serving.rack)
        else:
            rack = self._rack(request)
        with closing(LoopbackSimulation(request, rack, ports)) as simulation:
            scratch = standalone.TypedControls(
                simulation.bench, simulation.rig, request.clock, serving.export, serving.language
            )
            lsl_name = (eut.lsl_stream or eut.model) if serving.lsl else None
            scratch.attend(own or simulation.rack_toml.encode(), lsl_name)

    def _rack(self, request: SimulationRequest) -> Rack:
        if request.rack:
            standalone.require_simulated(request.rack)
            return request.rack
        text = self.rack_toml(request.eut, request.instruments)
        return parse_rack(text.encode(), "the simulated rack")


SIMULATOR = LoopbackSimulator()
