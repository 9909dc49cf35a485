"""All the instruments of a rack, driven in a safe order and within each route's ceiling."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from eegbench.disk import exclusive
from eegbench.errors import RackError
from eegbench.inputs import routes
from eegbench.inputs.rack import GeneratorEntry, InstrumentEntry, Rack, SourceEntry
from eegbench.language.figures import figure
from eegbench.language.text import Text
from eegbench.rack.addresses import locate
from eegbench.rack.clock import Clock
from eegbench.rack.drive import (
    SIGNAL_ROUTES,
    Drive,
    ceiling_of,
    hand_wired,
    relays_of,
    signal_route,
)
from eegbench.rack.drivers import Drivers, on_its_line
from eegbench.rack.exits import shielded
from eegbench.rack.roles import Context, HandSetting, Identity, Instrument, Wire
from eegbench.rack.traffic import TrafficLog

SAFE_WITHIN_S = 1.8  # for each instrument on a link
Driver = TypeVar("Driver", bound=Instrument[Any])


class Bench:
    def __init__(
        self,
        rack: Rack,
        drivers: Drivers,
        clock: Clock,
        traffic: TrafficLog,
        instruct: Callable[[Text, HandSetting], None],
        rewire: Callable[[Sequence[str], Sequence[str]], None],
    ) -> None:
        """`rewire` gets all routes and the hand-wired ones, and returns once these are in place."""

        wires: dict[str, Wire] = {}

        def made(kind: Callable[..., Driver], name: str, entry: InstrumentEntry) -> Driver:
            log, warn = partial(traffic.write, name), partial(self._warn, name)
            instrument = kind(
                on_its_line(entry, rack), Context(name, clock, log, instruct, warn, wires)
            )
            traffic.follow(instrument)
            return instrument

        self.rack, self.drivers, self.clock = rack, drivers, clock
        self.warnings: list[tuple[str, Text | str]] = []  # from the drivers, by instrument
        self.expected: dict[str, Identity] = {}  # `identify` accepts no other unit
        self.generators = {
            name: made(kind, name, getattr(rack, name) or GeneratorEntry())
            for name, kind in drivers.generators.items()
        }
        self.dc_source = made(drivers.dc_source, "dc_source", rack.dc_source or SourceEntry())
        self.boards = {
            name: made(kind, f"relays.{name}", rack.relays[name])
            for name, kind in drivers.relays.items()
        }
        self.voltmeter = None
        if drivers.voltmeter and rack.voltmeter:
            self.voltmeter = made(drivers.voltmeter, "voltmeter", rack.voltmeter)
        every = (*self.generators.values(), self.dc_source, *self.boards.values(), self.voltmeter)
        self.instruments: dict[str, Instrument[Any]] = {i.context.name: i for i in every if i}
        self.drive = Drive()
        self._rewire = rewire
        self._wired_by_hand: tuple[str, ...] = ()
        self._identified: set[str] = set()

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep every other run on this computer away from these instruments."""
        with ExitStack() as locks:
            for address, (name, *_) in self._by_link(self.instruments).items():
                if self.instruments[name].entry.address:
                    taken = RackError(
                        name,
                        Text(
                            "it is in use by another run of eegbench. Wait for that run, or stop "
                            "it."
                        ),
                    )
                    locks.enter_context(exclusive(f"instrument {address}", taken))
            yield

    def open(self) -> dict[str, Identity]:
        """Check every identity before anything is driven, then go to the safe state.

        An instrument that fails does not keep the others from being identified, so that
        `make_safe` reaches them.
        """
        identities, errors = {}, []
        for name in self.instruments:
            try:
                identities[name] = self.identify(name)
            except RackError as error:
                errors.append(error)
        if errors:
            first, *more = errors
            causes = Text.joined([first.reason, *(each.words for each in more)])
            raise RackError(first.instrument, causes) if more else first
        for instrument in self.instruments.values():
            instrument.prepare()
        self.drive = Drive()
        return identities

    def reopen(self) -> None:
        """After a fault, which drops a link."""
        self.make_safe()
        self.close()
        self.open()

    def identify(self, name: str) -> Identity:
        identity = self.instruments[name].open()
        if (expected := self.expected.get(name)) and not identity.same_unit(expected):
            self._identified.discard(name)
            raise RackError(
                name,
                Text(
                    "{address} is {found}, but this run began with {expected}. Nothing was set. "
                    "Connect that one, or start a new run.",
                    address=self.instruments[name].entry.address,
                    found=str(identity),
                    expected=str(expected),
                ),
            )
        self._identified.add(name)
        self.expected[name] = identity
        return identity

    def apply(self, drive: Drive) -> None:
        """No source is on while its way to the EUT changes, and relays open before others close."""
        self._check_ceilings(drive)
        by_hand = hand_wired(drive.routes, self.rack)
        rewired = by_hand != self._wired_by_hand
        rerouted = signal_route(drive.routes) != signal_route(self.drive.routes)
        if rewired or rerouted or not drive.wave or drive.generator != self.drive.generator:
            self._silence()
        before, after = (relays_of(each.routes, self.rack) for each in (self.drive, drive))
        self._switch(before, before & after)
        if rewired:
            self._set_dc(0.0)
            self._rewire(drive.routes, by_hand)
            self._wired_by_hand = by_hand
        self._set_dc(drive.dc_v)
        self._switch(before & after, after)
        playing, self.drive = self.drive.wave, drive
        if drive.wave and drive.wave != playing:
            self.generators[drive.generator].play(drive.wave)

    def retune(self, frequency_hz: float) -> None:
        assert self.drive.wave
        self.generators[self.drive.generator].retune(frequency_hz)
        self.drive = replace(self.drive, wave=replace(self.drive.wave, frequency_hz=frequency_hz))

    def verify(self) -> None:
        """Raise unless every instrument is still as it was set."""
        for instrument in self.instruments.values():
            instrument.verify()

    def make_safe(self) -> tuple[str, ...]:
        """Outputs off and relays open, on all instruments at once. Names those not confirmed."""
        confirmed: set[str] = set()

        def secure(on_one_link: list[str]) -> None:
            for name in on_one_link:
                with suppress(Exception):  # a plug-in may break its promise
                    if self.instruments[name].make_safe():
                        confirmed.add(name)

        meter = self.voltmeter.context.name if self.voltmeter else None
        names = [n for n in self.instruments if n in self._identified and n != meter]
        links = self._by_link(names).values()
        threads = [threading.Thread(target=secure, args=(each,), daemon=True) for each in links]
        deadline = time.monotonic() + SAFE_WITHIN_S * max(map(len, links), default=1)
        with shielded():
            for thread in threads:
                thread.start()
            for thread in threads:
                thread.join(max(deadline - time.monotonic(), 0))
            self.drive = Drive()
        return tuple(name for name in names if name not in confirmed)

    @property
    def unidentified(self) -> tuple[str, ...]:
        """Sources and boards that never answered, so `make_safe` cannot reach them."""
        names = (name for name, each in self.instruments.items() if each is not self.voltmeter)
        return tuple(name for name in names if name not in self._identified)

    def can_confirm(self, name: str) -> bool:
        """Whether an instrument's state can be read back at all."""
        instrument = self.instruments[name]
        return getattr(instrument, "reads_back", True) and not instrument.by_hand

    def close(self) -> None:
        for instrument in self.instruments.values():
            with suppress(Exception):
                instrument.close()

    def _warn(self, name: str, text: Text | str) -> None:
        if (name, text) not in self.warnings:
            self.warnings.append((name, text))

    def _by_link(self, names: Iterable[str]) -> dict[str, list[str]]:
        links: dict[str, list[str]] = {}
        for name in names:
            entry = self.instruments[name].entry
            links.setdefault(locate(entry).key if entry.address else name, []).append(name)
        return links

    def _check_ceilings(self, drive: Drive) -> None:
        levels = []
        if drive.wave:
            carriers = [name for name in drive.routes if name in SIGNAL_ROUTES]
            if len(carriers) != 1:
                raise RackError(
                    drive.generator,
                    Text("a signal needs exactly one route to the EUT. Correct the procedure."),
                )
            levels.append((drive.generator, carriers[0], drive.wave.amplitude_v))
        if drive.dc_v:
            levels.append(("dc_source", routes.POLARIZATION, drive.dc_v))
        for source, route, volts in levels:
            if not abs(volts) <= (ceiling := ceiling_of(route, self.rack)):
                raise RackError(
                    source,
                    Text(
                        "{level} is above the highest level that {name} allows, {most}. It was "
                        "not applied.",
                        level=figure(volts, "V"),
                        name=f"routes.{route}",
                        most=figure(ceiling, "V"),
                    ),
                )

    def _silence(self) -> None:
        if self.drive.wave:
            self.generators[self.drive.generator].off()
            self.drive = replace(self.drive, wave=None)

    def _set_dc(self, volts: float) -> None:
        if volts != self.drive.dc_v:
            self.dc_source.apply(volts) if volts else self.dc_source.off()
            self.drive = replace(self.drive, dc_v=volts)

    def _switch(self, now: frozenset[tuple[str, int]], then: frozenset[tuple[str, int]]) -> None:
        for board in sorted({board for board, _ in now ^ then}):
            self.boards[board].switch(frozenset(n for name, n in then if name == board))
