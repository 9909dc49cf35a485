"""A shipped driver connected to a simulated instrument on loopback."""

import math
import time
from contextlib import contextmanager
from dataclasses import dataclass, field
from unittest.mock import patch

import pytest

from eegbench import plugins
from eegbench.errors import RackError
from eegbench.inputs.rack import CalibratedEntry, GeneratorEntry, RelayEntry, SourceEntry
from eegbench.procedure.step import Waveform
from eegbench.rack.clock import VirtualClock
from eegbench.rack.roles import Context, Wave
from eegbench_simulators.instruments import catalog
from eegbench_simulators.instruments.server import serve
from eegbench_simulators.signals.output import Output

ROLES = {
    "generators": (catalog.GENERATORS, GeneratorEntry),
    "relays": (catalog.RELAYS, RelayEntry),
    "dc_sources": (catalog.DC_SOURCES, SourceEntry),
    "voltmeters": (catalog.VOLTMETERS, CalibratedEntry),
}
ROLE_OF = {name: role for role, (names, _) in ROLES.items() for name in names}
SINE = Wave("sine", 1.0, 10.0)
# Lopsided, so that a reversed, inverted or byte-swapped upload shows.
SAMPLES = tuple(0.6 * math.sin(n * math.tau / 500) + 0.4 * (n / 500) ** 2 for n in range(500))
ARB = Wave("arbitrary", 2.0, 2.0, Waveform("TEST", SAMPLES))


@dataclass
class Rig:
    driver: object = None
    simulated: object = None
    server: object = None
    clock: VirtualClock = field(default_factory=VirtualClock)
    traffic: list = field(default_factory=list)
    warnings: list = field(default_factory=list)
    instructions: list = field(default_factory=list)
    states: list = field(default_factory=list)  # every physical state that it passed through

    @property
    def sent(self):
        return [text for direction, text in self.traffic if direction == ">"]

    def attach(self, name, role=None, **keys):
        role = role or ROLE_OF[name]
        context = Context(
            "unit",
            self.clock,
            lambda direction, text: self.traffic.append((direction, text.strip())),
            lambda text, setting: self.instructions.append((str(text), setting.output)),
            lambda text: self.warnings.append(str(text)),
        )
        # The keys are given in SI units, as they are after parsing.
        entry = ROLES[role][1].model_construct(**keys)
        self.driver = plugins.load(role, name, "test")(entry, context)
        return self.driver

    def start(self):
        self.driver.open()
        self.driver.prepare()
        self.traffic.clear()
        self.states.clear()
        return self

    def lose_patience(self, action):
        """`action` must time out. Only it gets a short timeout, so a busy machine does no harm."""
        with patch.dict(vars(self.driver.entry), timeout=0.05), pytest.raises(RackError) as raised:
            action()
        assert "no answer" in raised.value.cause
        while not self.simulated.struck:
            time.sleep(0.01)

    def exercise(self):
        """Make it do its job, whatever its role."""
        if hasattr(self.driver, "play"):
            self.driver.play(SINE)
        elif hasattr(self.driver, "switch"):
            self.driver.switch(frozenset({1, 4}))
        elif hasattr(self.driver, "apply"):
            self.driver.apply(0.3)
        else:
            self.simulated.probe = lambda: Output("dc", 0, 0, 0.3)
            assert abs(self.driver.measure(Wave("dc", 0.3, 0)) - 0.3) < 1e-4

    @property
    def is_safe(self):
        state = self.simulated.physical()
        return not (any(state) if isinstance(state, tuple) else state)


@contextmanager
def connected(name, *, to=None, count=8, seed=0, **keys):
    """`to` names another instrument to put at the driver's address."""
    rig, role = Rig(), ROLE_OF[to or name]
    rig.simulated = ROLES[role][0][to or name](rig.clock, count if role == "relays" else seed)
    rig.simulated.on_change = lambda at_s: rig.states.append(rig.simulated.physical())
    rig.server = serve(rig.simulated)
    if ROLE_OF[name] == "relays":
        keys["count"] = count
    rig.attach(name, **{rig.server.key: rig.server.address, "timeout": 5.0, **keys})
    try:
        yield rig
    finally:
        rig.driver.close()
        rig.server.close()
