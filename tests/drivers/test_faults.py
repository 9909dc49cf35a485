"""The contract of every connected driver: identity first, and a clean end to any fault."""

import random
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from eegbench.errors import RackError
from eegbench.inputs.rack import InstrumentEntry
from eegbench_drivers.links.connected import SAFE_WITHIN_S
from eegbench_drivers.links.wires import SocketWire
from eegbench_simulators.instruments.faults import InstrumentFault
from tests.drivers.rig import ROLE_OF, connected

every_driver = pytest.mark.parametrize("name", ROLE_OF)
WITH_OUTPUTS = [name for name, role in ROLE_OF.items() if role != "voltmeters"]
SCPI = [name for name in ROLE_OF if name not in ("numato", "modbus-rtu", "lcus")]
LYING = ("dead-relay", "welded-relay")  # no driver can see these: the engine proves arrival
TIMEOUT_S = 0.1


def attempt(rig):
    rig.driver.open()
    rig.driver.prepare()
    rig.exercise()
    rig.driver.verify()


def survive(name, kind, share):
    """Strike once, this far through a session. It may fail, but never end in a wrong state."""
    with connected(name) as sound:
        attempt(sound)
    with connected(name, timeout=TIMEOUT_S) as rig:
        at_command = 1 + int(share * (sound.simulated.commands - 1))
        rig.simulated.inject(InstrumentFault(kind, at_command=at_command))
        for _ in range(4):
            try:
                attempt(rig)
                break
            except RackError as error:
                assert error.instrument == "unit" and "\n" not in error.cause
                assert not rig.driver.make_safe() or rig.is_safe
                vars(rig.driver.entry)["timeout"] *= 3  # a busy machine adds timeouts of its own
                rig.driver.close()
        else:
            pytest.fail(f"{name} never recovered from {kind} at command {at_command}")
        if rig.simulated.physical() != sound.simulated.physical():
            # A change after its own read-back is for the next one to find.
            assert kind == "front-panel", (name, kind, at_command)
            with pytest.raises(RackError):
                rig.driver.verify()
        return bool(rig.simulated.struck)


def sweep(name, shares):
    with connected(name) as rig:
        kinds = [kind for kind in rig.simulated.fault_kinds if kind not in LYING]
    cases = [(kind, share) for kind in kinds for share in shares(kind)]
    with ThreadPoolExecutor(6) as pool:  # nearly all of the time is spent waiting
        struck = list(pool.map(lambda case: survive(name, *case), cases))
    assert sum(struck) >= 0.7 * len(cases)


@every_driver
@pytest.mark.sampled
def test_recovers_from_each_fault(name):
    sweep(name, lambda kind: [random.Random(f"{name} {kind} {n}").random() for n in range(2)])


@pytest.mark.exhaustive
@every_driver
@pytest.mark.sampled
def test_recovers_from_each_fault_at_every_command(name):
    sweep(name, lambda kind: [n / 60 for n in range(61)])


@pytest.mark.parametrize("name", WITH_OUTPUTS)
@pytest.mark.parametrize("kind", ["dropped-link", "unplugged", "power-cycle"])
def test_make_safe_reconnects(connect, name, kind):
    rig = connect(name).start()
    rig.exercise()
    rig.simulated.inject(InstrumentFault(kind))
    assert rig.driver.make_safe() and rig.is_safe


def test_make_safe_is_obeyed_but_not_confirmed_where_no_reply_can_be_read():
    def check(name):
        with connected(name) as rig:
            rig.start().exercise()
            rig.simulated.inject(InstrumentFault("garbage", lasting=True))
            return rig.driver.make_safe(), rig.is_safe

    with ThreadPoolExecutor(len(WITH_OUTPUTS)) as pool:
        assert set(pool.map(check, WITH_OUTPUTS)) == {(False, True)}


@pytest.mark.parametrize("name", WITH_OUTPUTS)
def test_make_safe_waits_no_longer_than_its_budget(connect, name, mocker):
    """Time is counted, not measured: each wait on the dead link moves a clock of the test's."""
    rig = connect(name, timeout=60.0).start()
    rig.exercise()

    def silence(wire, timeout_s):
        rig.clock.sleep(timeout_s)
        raise TimeoutError

    mocker.patch("eegbench_drivers.links.link.time", monotonic=rig.clock.now)
    mocker.patch.object(SocketWire, "read", silence)
    started = rig.clock.now()
    assert not rig.driver.make_safe()
    assert 0 < rig.clock.now() - started <= SAFE_WITHIN_S + 1e-9 < 1.5


@pytest.mark.parametrize("name", WITH_OUTPUTS)
def test_make_safe_after_an_interruption_in_mid_exchange(connect, name, mocker):
    rig = connect(name).start()
    rig.exercise()
    interrupted = mocker.patch.object(SocketWire, "read", side_effect=KeyboardInterrupt)
    with pytest.raises(KeyboardInterrupt):
        rig.driver.verify()
    mocker.stop(interrupted)
    assert rig.driver.make_safe() and rig.is_safe


@every_driver
def test_nothing_listening_is_an_error_that_names_the_address(connect, name):
    rig = connect(name)
    rig.server.close()
    with pytest.raises(RackError, match=f"unit: cannot connect to .*{rig.server.port}"):
        rig.driver.open()
    with pytest.raises(RackError, match="not connected"):
        rig.driver.prepare()
    assert not rig.driver.make_safe()


@pytest.mark.parametrize("name", SCPI)
def test_another_instrument_is_only_asked_who_it_is(connect, name):
    rig = connect(name, to="rigol-dg1000z" if ROLE_OF[name] == "dc_sources" else "keithley-2400")
    with pytest.raises(RackError, match=r"is a (KEITHLEY|Rigol).*Nothing was set"):
        rig.driver.open()
    assert not rig.driver.make_safe()
    assert rig.sent == ["*IDN?"]


@pytest.mark.parametrize("name", WITH_OUTPUTS)
def test_open_changes_nothing(connect, name):
    rig = connect(name).start()
    rig.exercise()
    rig.driver.close()
    rig.states.clear()
    assert rig.driver.open().model
    assert rig.states == [] and not rig.is_safe


@pytest.mark.parametrize("name", [name for name in SCPI if name != "siglent-sdg"])
def test_an_error_in_the_queue_is_quoted(connect, name):
    rig = connect(name).start()
    rig.simulated.queue((-310, "System error"))
    with pytest.raises(RackError, match='-310,"System error"'):
        rig.exercise()
    assert rig.simulated.errors == []


@pytest.mark.parametrize(
    ("reply", "passes"),
    [("+0", True), ("TopBoard:PASS,Fan:PASS", True), ("+1", False), ("Top:PASS,Fan:FAIL", False)],
)
def test_self_test(connect, reply, passes):
    rig = connect("rigol-dp800").start()
    table = rig.simulated._table
    table[:] = [replace(c, answer=lambda *_: reply) if c.header == "*TST" else c for c in table]
    if passes:
        assert rig.driver.self_test()
    else:
        with pytest.raises(RackError, match="self-test failed"):
            rig.driver.self_test()


@pytest.mark.parametrize("address", ["nonsense", "ASRL/no/such/port::INSTR"])
def test_a_bad_resource_name_is_an_error_of_one_line(connect, address):
    rig = connect("keysight-33500")
    driver = rig.attach("keysight-33500", **InstrumentEntry(resource=address).model_dump())
    with pytest.raises(RackError, match=r"^unit: cannot connect to [^\n]+$"):
        driver.open()
