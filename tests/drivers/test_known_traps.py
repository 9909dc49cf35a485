"""Lessons from public bug reports about these instruments and their libraries."""

import socket
from dataclasses import replace

import pytest

from eegbench.errors import RackError
from eegbench.procedure.step import Waveform
from eegbench_drivers.links.wires import SocketWire
from eegbench_drivers.relays import lcus
from eegbench_simulators.instruments.faults import InstrumentFault
from tests.drivers.rig import ARB, SINE


def tamper(rig, change):
    """`change` gets each command and a function that executes it, and gives the reply."""
    execute = rig.simulated.execute
    rig.simulated.execute = lambda command: change(command, execute)


def test_a_late_reply_is_not_taken_for_the_identity(connect):  # pyvisa-py 376
    rig = connect("keysight-33500")
    identity = rig.driver.open()
    rig.simulated.inject(InstrumentFault("late-reply"))
    rig.lose_patience(rig.driver.prepare)  # at *OPC?
    with pytest.raises(RackError, match="not connected"):
        rig.driver.off()
    assert rig.driver.open() == identity
    assert any(text.startswith("1\nAgilent") for _, text in rig.traffic)


def test_a_late_off_does_not_confirm_an_output_that_is_on(connect):
    rig = connect("keysight-33500").start()
    rig.simulated.inject(InstrumentFault("late-reply"))
    rig.lose_patience(rig.driver.verify)  # its "0" is still on the way
    rig.simulated.channels[0].on = True
    tamper(rig, lambda command, execute: b"" if b"OFF" in command else execute(command))
    assert not rig.driver.make_safe()


@pytest.mark.parametrize("name", ["numato", "modbus-rtu", "lcus", "keysight-34970"])
def test_a_late_all_open_does_not_confirm_a_closed_relay(connect, name):
    rig = connect(name).start()
    rig.simulated.inject(InstrumentFault("late-reply"))
    rig.lose_patience(rig.driver.verify)
    rig.simulated.coils = {3}
    rig.simulated.inject(InstrumentFault("stuck-relay", relay=3, lasting=True))
    assert not rig.driver.make_safe()


def test_an_upload_is_small_and_its_errors_are_read(connect):  # pyvisa-py 286
    rig = connect("keysight-33500").start()
    rig.driver.play(replace(ARB, waveform=Waveform("LONG", ARB.waveform.samples * 1000)))
    assert max(map(len, rig.sent)) < 128 * 1024
    tamper(rig, lambda command, execute: execute(command.replace(b",", b",x,", 1)))
    with pytest.raises(RackError, match="-224"):
        rig.driver.play(ARB)
    assert rig.is_safe


def test_a_dg1022_is_not_taken_for_a_dg1022z(connect):  # pyvisa 891, 161
    rig = connect("auto", to="rigol-dg1022").start()
    rig.driver.play(ARB)
    assert not any("SOUR1" in each or "*OPC" in each for each in rig.sent)


def test_a_long_timeout_is_for_one_call_only(connect, mocker):  # pyvisa-py 243
    rig = connect("keysight-34970")
    rig.driver.open()
    read = mocker.spy(SocketWire, "read")
    rig.driver.prepare()
    assert [call.args[1] for call in read.call_args_list] == [25, 5, 5]


def test_a_socket_has_its_terminator_and_no_delay(connect, mocker):  # pyvisa 180
    write = mocker.spy(SocketWire, "write")
    connect("keysight-33500").start().exercise()
    wire = write.call_args.args[0]
    assert wire._socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
    for call in write.call_args_list:
        command, end, rest = call.args[1].partition(b"\n")
        assert (end, rest) == (b"\n", b"") and not set(command) & set(b";\r")


@pytest.mark.parametrize("reply", [b"\xb5\n", b"nan\n", b"1e999\n"])
def test_a_senseless_reply_is_a_fault(connect, reply):  # pyvisa-py 83
    for name, query in (("yokogawa-gs200", b"LEV?"), ("keysight-34465", b"FETC?")):
        rig = connect(name).start()
        tamper(rig, lambda command, execute, q=query: reply if q in command else execute(command))
        with pytest.raises(RackError, match=r"answered|reads back as"):
            rig.exercise()


def test_an_empty_reply_is_no_answer(connect):  # pyvisa-py 83
    rig = connect("yokogawa-gs200").start()
    tamper(rig, lambda command, execute: b"\n")
    rig.simulated.struck.append("by the line above")
    rig.lose_patience(rig.driver.verify)


def test_the_function_is_set_before_what_it_may_change(connect):  # tm_devices 410
    rig = connect("tektronix-afg").start()

    def forgetful(command, execute):
        if b"FUNC:SHAP " in command:
            execute(b"SOUR1:FREQ 1000\n")
        return execute(command)

    tamper(rig, forgetful)
    for shape in ("sine", "square"):
        rig.driver.play(replace(SINE, shape=shape))
        assert rig.simulated.outputs[0].frequency_hz == pytest.approx(10, rel=1e-5)


def test_a_2400_is_not_read_while_it_is_off(connect):  # QCoDeS 1149
    rig = connect("keithley-2400").start()
    rig.driver.verify()
    assert rig.driver.make_safe() and rig.simulated.errors == []
    rig.simulated.exchange(b":READ?\n")
    assert rig.simulated.errors[0][0] == 803


@pytest.mark.parametrize(("volts", "range_v"), [(1.2, 1), (1.5, 10), (-12, 10)])
def test_a_gs200_range_goes_a_fifth_over(connect, volts, range_v):  # QCoDeS 8168
    rig = connect("yokogawa-gs200").start()
    rig.driver.apply(volts)
    assert rig.simulated.terminals[0].range_v == range_v


def test_a_long_modbus_board_is_read_eight_at_a_time(connect):  # simonvetter/modbus 47
    rig = connect("modbus-rtu", count=16).start()
    rig.driver.switch(frozenset({1, 10}))
    all_at_once = rig.simulated.exchange(bytes.fromhex("01 01 00 00 00 10 3D C6"))
    assert all_at_once[3:5] == b"\x04\x02"  # the standard's order is 02 04


@pytest.mark.parametrize(("status", "keys"), [("none", {}), ("always-off", {"read_back": False})])
def test_an_lcus_without_a_status_is_unverified(connect, mocker, status, keys):  # usbrelay 121
    mocker.patch.multiple(lcus, PACE_S=0, ANSWER_S=0.02)
    rig = connect("lcus", count=2, **keys)
    rig.simulated.status = status
    rig.start().driver.switch(frozenset({1}))
    assert not rig.driver.reads_back and not rig.driver.make_safe()
    assert rig.sent == ["a0 02 01 a3", "a0 02 00 a2", "a0 01 00 a1"]


def test_an_lcus_that_has_answered_must_go_on(connect):
    rig = connect("lcus")
    rig.simulated.status = "bytes"
    rig.start().exercise()
    assert rig.driver.reads_back
    rig.simulated.status = "none"
    with pytest.raises(RackError):
        rig.driver.open()


@pytest.mark.parametrize("line_end", [b"\r\n", b"\n", b"\r\n\r"])
def test_a_numato_is_framed_by_its_prompt(connect, line_end):  # Home Assistant 99508
    rig = connect("numato")
    rig.simulated.has_readall = False

    def other_firmware(command, execute):
        return execute(command).replace(b"\n\r", line_end).replace(b"00000008", b"A0M10.01").upper()

    tamper(rig, other_firmware)
    assert rig.driver.open().firmware == "A0M10.01"
    rig.exercise()
    assert rig.simulated.contacts == {1, 4}


def test_shutdown_survives_an_exception_of_any_kind(connect, mocker):  # pyserial 417
    class TermiosError(Exception): ...

    rig = connect("numato").start()
    for method in ("write", "close"):
        mocker.patch.object(SocketWire, method, side_effect=TermiosError(5, "Input/output error"))
    with pytest.raises(RackError, match="Input/output error"):
        rig.driver.verify()
    assert not rig.driver.make_safe()
    rig.driver.close()


@pytest.mark.parametrize(
    ("name", "lost"),
    [
        ("keysight-33500", b"FUNC:ARB "),
        ("keysight-33220", b"FUNC:USER "),
        ("siglent-sdg", b"WVDT "),
        ("tektronix-afg", b"SHAP EMEM"),
    ],
)
def test_the_selected_waveform_is_asked_for(connect, name, lost):  # pyvisa 503
    rig = connect(name).start()
    tamper(rig, lambda command, execute: b"" if lost in command else execute(command))
    with pytest.raises(RackError, match=r"(waveform|function) reads back as"):
        rig.driver.play(ARB)
    assert rig.states == []


def test_a_siglent_cap_on_the_amplitude_is_seen(connect):
    rig = connect("siglent-sdg").start()
    rig.simulated.cap_v = 0.6
    with pytest.raises(RackError, match=r"amplitude reads back as 0\.6V where 1 was set"):
        rig.driver.play(SINE)


def test_a_tektronix_output_limit_is_seen(connect):
    rig = connect("tektronix-afg").start()
    rig.simulated.limit_v = 1.0
    rig.driver.play(replace(SINE, amplitude_v=2.0))
    with pytest.raises(RackError, match=r"limit of 1 V would clip a peak of 1\.05 V"):
        rig.driver.play(replace(SINE, amplitude_v=2.1))


def test_a_wave_that_spans_too_little_is_refused_at_planning(connect):
    driver = connect("keysight-33220").driver
    small = replace(ARB, amplitude_v=0.1, waveform=Waveform("SMALL", (-0.1, 0.1)))
    assert "only 0.01 V" in str(driver.refusal(small))
    assert driver.refusal(replace(small, amplitude_v=0.21)) is None


def test_a_rigol_that_answers_0_while_busy_is_asked_again(connect):  # libsigrok 229
    rig, busy = connect("rigol-dg1000z"), [b"0\n"] * 3
    tamper(rig, lambda sent, execute: busy.pop() if busy and b"*OPC?" in sent else execute(sent))
    rig.start().driver.play(SINE)
    assert not busy and not rig.is_safe
    busy += [b"0\n"] * 10_000
    with pytest.raises(RackError, match="still busy"):
        rig.driver.prepare()


@pytest.mark.parametrize("ignored", [b"FREQ ", b"FUNC ", b"OUTP ON", b"OUTP OFF"])
def test_a_command_that_a_dg1022_ignores_once_is_sent_again(connect, ignored):
    rig, left = connect("rigol-dg1022").start(), [b""]
    tamper(
        rig,
        lambda sent, execute: left.pop() if left and sent.startswith(ignored) else execute(sent),
    )
    rig.driver.play(replace(SINE, shape="square"))
    (output, *_) = rig.simulated.physical()
    assert (output.shape, output.frequency_hz) == ("square", pytest.approx(10, rel=1e-3))
    assert rig.driver.make_safe() and rig.is_safe and not left


def test_a_dg1022_that_keeps_ignoring_a_command_is_a_fault_of_the_rack(connect):
    rig = connect("rigol-dg1022").start()
    tamper(rig, lambda sent, execute: b"" if sent.startswith(b"FREQ ") else execute(sent))
    with pytest.raises(RackError, match="reads back"):
        rig.driver.play(SINE)
    assert rig.is_safe
