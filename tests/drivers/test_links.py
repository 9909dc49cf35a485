"""Serial settings, line ends, echoes and shared buses, on pseudo-terminals and loopback."""

import os
import select
import socket
import threading
from contextlib import ExitStack, closing, contextmanager, suppress
from types import SimpleNamespace

import pytest
import serial
import serial.rfc2217

from eegbench import InputError, RackError
from eegbench.inputs.files import parse_rack
from eegbench.rack.bench import Bench
from eegbench.rack.clock import VirtualClock
from eegbench.rack.drivers import find_drivers
from eegbench.rack.traffic import TrafficLog
from eegbench_drivers.links.replies import identity_in
from eegbench_drivers.links.serial_line import SerialLine
from eegbench_drivers.links.settings import figure, high_impedance, switch
from eegbench_drivers.links.wires import VisaWire
from eegbench_simulators.instruments import catalog
from tests.drivers.rig import ARB, ROLE_OF, Rig
from tests.drivers.scripted import terminal
from tests.drivers.test_known_traps import tamper

SCPI = [name for name in ROLE_OF if name not in ("numato", "modbus-rtu", "lcus")]


@contextmanager
def device(answer):
    """A serial port behind which `answer` gets the bytes that come, and gives those that go."""
    done = threading.Event()
    with terminal() as (near, port):

        def serve():
            with suppress(OSError):
                while not done.is_set():
                    if select.select([near], [], [], 0.02)[0]:
                        os.write(near, answer(os.read(near, 4096)))

        thread = threading.Thread(target=serve, daemon=True)
        thread.start()
        try:
            yield port
        finally:
            done.set()
            thread.join()


def by_lines(instrument, end=b"\n", obeys=lambda line: True):
    held = b""

    def answer(data):
        nonlocal held
        *lines, held = (held + data).split(end)
        return b"".join(instrument.exchange(each + b"\n") for each in lines if obeys(each))

    return answer


def rack_of(text):
    return parse_rack(text.encode(), "rack.toml")


def bench_of(text):
    rack, clock = rack_of(text), VirtualClock()
    drivers = find_drivers(rack, "rack.toml")
    return closing(Bench(rack, drivers, clock, TrafficLog(None, clock), None, None))


@pytest.mark.parametrize("name", SCPI)
def test_every_command_is_followed_by_an_answer(connect, name):
    rig = connect(name)
    steps = [rig.driver.open, rig.driver.prepare, rig.exercise, rig.driver.make_safe]
    if hasattr(rig.driver, "play"):
        steps.insert(3, lambda: rig.driver.play(ARB))
    for step in steps:
        step()
        assert rig.traffic[-1][0] == "<"


@pytest.mark.parametrize("end", [b"\r", b"\r\n", b"\n\r", b"\n\n", b" \r\nSCPI> ", b"\n\x00"])
@pytest.mark.parametrize("name", ["keithley-2400", "siglent-sdg"])
@pytest.mark.parametrize("echo", [False, True])
def test_any_line_end_with_or_without_an_echo(connect, name, end, echo):
    rig = connect(name)
    tamper(rig, lambda command, execute: command * echo + execute(command).replace(b"\n", end))
    rig.start().exercise()
    assert not rig.is_safe
    assert rig.driver.make_safe() and rig.is_safe


def test_parity_that_a_serial_server_passes_on_is_taken_off(connect):
    rig = connect("keysight-34401")
    even = bytes(n | n.bit_count() % 2 << 7 for n in range(128)) * 2
    tamper(rig, lambda command, execute: execute(command).translate(even))
    assert rig.driver.open().model == "34401A"


def test_prompts_and_acknowledgements_are_passed_by(connect):
    rig = connect("yokogawa-gs200")
    tamper(rig, lambda command, execute: (execute(command) or b"OK\r\n") + b"=>\r\n")
    rig.start().driver.apply(-0.3)
    assert rig.simulated.volts == pytest.approx(-0.3, abs=1e-3)


@pytest.mark.parametrize("end", [b"\r", b"\r\n"])
def test_an_instrument_that_waits_for_a_carriage_return_is_found(end):
    source = catalog.dc_source("keithley-2400", VirtualClock())
    with (
        device(by_lines(source, end)) as port,
        closing(Rig().attach("keithley-2400", port=port, timeout=0.5)) as driver,
    ):
        driver.open()
        driver.prepare()
        driver.apply(0.3)
    assert source.volts == pytest.approx(0.3, abs=1e-3)


@pytest.mark.parametrize("resource", ["{}", "ASRL{}::INSTR"])
def test_an_e3631a_gets_two_stop_bits_and_is_put_in_remote(resource):
    termios = pytest.importorskip("termios")
    supply, heard = catalog.dc_source("keysight-e36", VirtualClock()), []
    supply.identity = "HEWLETT-PACKARD,E3631A,0,2.1-5.0-1.0"

    def obeys(line):
        heard.append(line)
        return b"SYST:REM" in heard

    with (
        device(by_lines(supply, obeys=obeys)) as port,
        closing(Rig().attach("keysight-e36", resource=resource.format(port))) as driver,
    ):
        driver.open()
        driver.prepare()
        driver.apply(0.3)
        with closing(os.fdopen(os.open(port, os.O_RDONLY | os.O_NOCTTY))) as line:
            assert termios.tcgetattr(line)[2] & termios.CSTOPB
    assert supply.volts == pytest.approx(0.3, abs=3e-3)


def test_a_34401a_behind_a_server_that_passes_its_parity_on(connect):
    rig = connect("keysight-34401")
    rig.attach("keysight-34401", port=f"socket://127.0.0.1:{rig.server.port}")
    tamper(rig, lambda c, execute: bytes(b | b.bit_count() % 2 << 7 for b in execute(c)))
    rig.start().exercise()


@contextmanager
def rfc2217_server(answer):
    """pyserial's own server, over a port that only keeps its settings."""
    port = serial.serial_for_url("loop://")
    with socket.create_server(("127.0.0.1", 0)) as listener:

        def serve():
            with suppress(OSError), listener.accept()[0] as link:
                manager = serial.rfc2217.PortManager(port, SimpleNamespace(write=link.sendall))
                while data := link.recv(4096):
                    link.sendall(answer(b"".join(manager.filter(data))))

        threading.Thread(target=serve, daemon=True).start()
        yield f"rfc2217://127.0.0.1:{listener.getsockname()[1]}", port


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("", (9600, 7, "E", 2)),
        ('parity = "None"\nbaud_rate = 4800\nhandshake = "none"', (4800, 8, "N", 2)),
    ],
)
def test_a_serial_server_is_given_the_settings(keys, expected):
    meter = catalog.voltmeter("keysight-34401", VirtualClock())
    with (
        rfc2217_server(by_lines(meter)) as (url, port),
        bench_of(f'[voltmeter]\ndriver = "keysight-34401"\nport = "{url}"\n{keys}') as bench,
    ):
        assert bench.identify("voltmeter").model == "34401A"
        assert (port.baudrate, port.bytesize, port.parity, port.stopbits) == expected


def test_a_34970a_is_tried_at_its_factory_rate_then_at_9600(mocker):
    unit, opened = (
        catalog.relays("keysight-34970", VirtualClock()),
        mocker.spy(serial, "serial_for_url"),
    )
    with (
        device(by_lines(unit, obeys=lambda line: opened.call_args.args[1] == 9600)) as port,
        closing(Rig().attach("keysight-34970", port=port, timeout=0.3)) as driver,
    ):
        assert driver.open().model == "34970A"
    assert opened.call_args_list[0].args[1] == 57600


@contextmanager
def modbus_bus(*units, echo=False, stray=b""):
    boards, held = [catalog.relays("modbus-rtu", VirtualClock()) for _ in units], b""
    for board, unit in zip(boards, units, strict=True):
        board.unit = unit

    def answer(data):
        nonlocal held
        held, replies = held + data, b""
        while len(held) >= 8:
            frame, held = held[:8], held[8:]
            replies += frame * echo + b"".join(stray + each.exchange(frame) for each in boards)
        return replies

    with ExitStack() as stack:
        port = stack.enter_context(device(answer))
        table = '[relays.b{0}]\ndriver = "modbus-rtu"\nport = "{1}"\nunit = {0}\ntimeout = "1 s"\n'
        text = "".join(table.format(unit, port) for unit in units)
        yield stack.enter_context(bench_of(text)), boards


@pytest.mark.parametrize("quirk", [{}, {"echo": True}, {"echo": True, "stray": b"\0"}], ids=str)
def test_boards_share_a_bus(quirk):
    with modbus_bus(1, 255, **quirk) as (bench, boards), bench.locked():
        bench.open()
        bench.boards["b1"].switch(frozenset({2}))
        bench.boards["b255"].switch(frozenset({0, 7}))
        assert [each.contacts for each in boards] == [{2}, {0, 7}]
        assert bench.make_safe() == ()
        assert not any(each.contacts for each in boards)


def test_an_echo_is_no_answer_and_a_dead_board_leaves_the_other_safe():
    with modbus_bus(1, 2, echo=True) as (bench, boards):
        bench.open()
        bench.boards["b2"].switch(frozenset({3}))
        boards[0].unit = 9
        with pytest.raises(RackError, match="no answer to '01 05 00 01 ff 00"):
            bench.boards["b1"].switch(frozenset({1}))
        assert bench.make_safe() == ("relays.b1",)
        assert not boards[1].contacts


@pytest.mark.parametrize(
    ("refusal", "times", "message"),
    [
        ("01 85 06 c2 92", 2, None),
        ("01 85 06 c2 92", 9, r"'01 05 00 03 ff .*'01 85 06 c2 92': device busy\. Check"),
        ("01 85 04 43 53", 1, r"'01 85 04 43 53': device failure\. Check its supply"),
        ("01 05 00 03 ff 00 7c 3a", 1, r"3 reads back open.*'01 01 00 00 .* gave '01 01 01 00 "),
    ],
)
def test_a_busy_board_is_asked_again_and_any_other_refusal_is_quoted(refusal, times, message):
    board = catalog.relays("modbus-rtu", VirtualClock(), 8)
    refusals = [bytes.fromhex(refusal)] * times

    def answer(data):
        return refusals.pop() if data[1] == 5 and refusals else board.exchange(data)

    with device(answer) as port, closing(Rig().attach("modbus-rtu", port=port)) as driver:
        driver.open()
        with pytest.raises(RackError, match=message) if message else ExitStack():
            driver.switch(frozenset({3}))
    assert board.contacts == (set() if message else {3})


def test_one_bus_has_one_baud_rate():
    table = '[relays.b{0}]\ndriver = "modbus-rtu"\nport = "COM3"\nunit = {0}\n{1}\n'
    first = table.format(1, "baud_rate = 19200")
    with bench_of(first + table.format(2, "")) as bench:
        assert bench.boards["b2"].entry.baud_rate == 19200
    with pytest.raises(InputError, match=r"relays\.b1 is on the same port.*relays\.b2\.baud_rate"):
        bench_of(first + table.format(2, "baud_rate = 9600"))


@pytest.mark.parametrize(
    ("resource", "cure"),
    [("USB0::0x0957::0x2C07::MY1::INSTR", "pyusb"), ("GPIB0::10::INSTR", "gpib-ctypes")],
)
def test_a_missing_library_is_named(mocker, resource, cure):
    mocker.patch("pyvisa.ResourceManager", side_effect=ValueError("No backend available"))
    with pytest.raises(RackError, match=f"{cure}.*visa_library"):
        Rig().attach("auto", resource=resource).open()


@pytest.mark.parametrize(
    ("reply", "model", "serial_number"),
    [
        (b'"Agilent Technologies, 33210A, MY1, 1.04"\r', "33210A", "MY1"),
        (b"Keysight Technologies, Inc.,34461A,MY2,A.02", "34461A", "MY2"),
        (b"*IDN SDG,SDG1032X Plus,S3,1.1,2", "SDG1032X Plus", "S3"),
        ("АКИП,АКИП-3409/2,N4,1.0".encode("cp1251"), "АКИП-3409/2", "N4"),
        (b"YOKOGAWA,GS210", "GS210", ""),
        (b'\xef\xbb\xbf"Keysight","33522B","MY5","5.0"', "33522B", "MY5"),
        (b"=> Rigol;DG822;D6;00.02", "DG822", "D6"),
        (b"3S Labs,WaveMaker,7,1.0", "WaveMaker", "7"),
    ],
)
def test_an_identity_in_any_form(reply, model, serial_number):
    assert (identity_in(reply).model, identity_in(reply).serial) == (model, serial_number)


@pytest.mark.parametrize(
    "reply",
    [
        *(b"1", b'+0,"No error"', b'"SIN,1.0E+03,5.0E+00,0,0"', b"C1:OUTP ON,LOAD,50,PLRT,NOR"),
        *(b'"NOISE,DEF,1.0E+00,0"', b'"DC,DEF,DEF,1.0E+00"', b"1E+00,2E+00,3E+00,4E+00"),
    ],
)
def test_a_late_reply_is_no_identity(reply):
    assert identity_in(reply) is None


@pytest.mark.parametrize(
    ("setting", "agreeing", "others"),
    [
        (figure("", "V", 0.1), ["100mV", ":SOUR1:VOLT 1E-1", "CH1: .1 Vpp"], ["0.1mV", "0.1Vrms"]),
        (figure("", "F", 1e3), ["1kHz", '"+1000.0"'], ["1000mHz", "1MHz", "1,000"]),
        (figure("", "F", 25), ["FREQ=25", "2,500000E+01"], ["2,5", "25,0", "2,600000E+01"]),
        (switch("", "O", True), ["on", "+1", "1.000E+00", "OUTP1 ON"], ["0", "10", "OFF", ""]),
        (high_impedance("L"), ["9.9E+37", "Infinity", "High-Z"], ["10000", "-9.9E37", "50OHM"]),
    ],
)
def test_the_form_of_a_reply_may_vary_but_not_its_value(setting, agreeing, others):
    assert [each for each in agreeing + others if setting.agrees(setting.found(each))] == agreeing


def test_a_serial_port_through_visa_gives_a_reply_that_ends_in_cr():
    line = SerialLine(19200, stop_bits=2, handshake="xon-xoff")
    with (
        device(lambda data: b"1\r" * data.count(b"\n")) as port,
        closing(VisaWire(f"ASRL{port}::INSTR", "@py", 5.0, line)) as wire,
    ):
        wire.write(b"*OPC?\n", 5.0)
        reply = wire.read(5.0)
        assert reply + (wire.read(5.0) if len(reply) < 2 else b"") == b"1\r"
        with pytest.raises(TimeoutError):
            wire.read(0.02)
