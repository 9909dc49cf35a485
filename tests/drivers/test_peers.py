"""Our drivers against pymodbus's servers, and through pyserial and PyVISA on a pseudo-terminal."""

import asyncio
import os
import socket
import threading
from contextlib import ExitStack, contextmanager

import pytest
from pymodbus import FramerType
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from eegbench.errors import RackError
from tests.drivers.rig import ARB, Rig
from tests.drivers.scripted import bridged, terminal

UNIT, COILS = 7, 16


@contextmanager
def pymodbus_server(kind, **where):
    """Gives the server, and a function that lists its closed coils."""
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()

    def run(coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, loop).result(10)

    async def start():
        bits = [[SimData(0, values=[False] * COILS, datatype=DataType.BITS)] for _ in range(2)]
        words = [[SimData(0, values=0, datatype=DataType.REGISTERS)] for _ in range(2)]
        server = kind(SimDevice(UNIT, (*bits, *words)), framer=FramerType.RTU, **where)
        await server.serve_forever(background=True)
        return server

    def closed():
        return {n for n, on in enumerate(run(server.async_getValues(UNIT, 1, 0, COILS))) if on}

    server = run(start())
    try:
        yield server, closed
    finally:
        run(server.shutdown())
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


@pytest.fixture(params=["tcp", "terminal"])
def modbus(request):
    with ExitStack() as stack:
        enter = stack.enter_context
        if request.param == "tcp":
            server, closed = enter(pymodbus_server(ModbusTcpServer, address=("127.0.0.1", 0)))
            port = f"socket://127.0.0.1:{server.transport.sockets[0].getsockname()[1]}"
        else:
            (ours, port), (theirs, their_port) = enter(terminal()), enter(terminal())
            enter(bridged(ours, theirs))
            _, closed = enter(pymodbus_server(ModbusSerialServer, port=their_port, baudrate=9600))
        yield port, closed


def test_modbus_moves_each_of_pymodbus_coils(modbus):
    port, closed = modbus
    driver = Rig().attach("modbus-rtu", port=port, unit=UNIT, count=COILS, timeout=5.0)
    driver.open()
    driver.prepare()
    for relays in [*({n} for n in range(COILS)), {0, 2, 9, 15}]:
        driver.switch(frozenset(relays))
        assert closed() == relays
    assert driver.make_safe() and closed() == set()
    driver.close()


def test_modbus_explains_an_exception_reply(modbus):
    driver = Rig().attach("modbus-rtu", port=modbus[0], unit=UNIT, count=64, timeout=5.0)
    with pytest.raises(RackError, match="no such relay; check its number of relays"):
        driver.open()


@pytest.fixture
def on_terminal(connect):
    with ExitStack() as stack:

        def start(name):
            rig = connect(name)
            near, port = stack.enter_context(terminal())
            link = stack.enter_context(socket.create_connection(("127.0.0.1", rig.server.port)))
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            stack.enter_context(bridged(near, link.fileno()))
            address = port if rig.server.key == "port" else f"ASRL{port}::INSTR"
            stack.callback(rig.attach(name, **{rig.server.key: address}, timeout=5.0).close)
            return rig

        yield start


@pytest.mark.parametrize(
    "name", ["numato", "lcus", "keysight-34970", "keithley-2400", "keysight-34401"]
)
def test_works_on_a_serial_port(on_terminal, name):
    rig = on_terminal(name)
    rig.driver.open()
    assert (rig.sent[0] == "SYST:REM") == (name == "keysight-34401")
    rig.driver.prepare()
    rig.exercise()
    assert name == "keysight-34401" or not rig.is_safe
    rig.driver.close()
    assert rig.driver.make_safe() and rig.is_safe


def test_a_block_of_bytes_passes_through_visa_unchanged(on_terminal, connect):
    rigs = on_terminal("tektronix-afg").start(), connect("tektronix-afg").start()
    for rig in rigs:
        rig.driver.play(ARB)
    assert rigs[0].simulated.outputs[0].samples == rigs[1].simulated.outputs[0].samples != ()


def test_a_serial_port_is_not_shared(on_terminal):
    rig = on_terminal("numato").start()
    with pytest.raises(RackError, match="cannot connect"):
        Rig().attach("numato", port=rig.driver.entry.port).open()


def test_a_serial_port_that_goes_away_is_an_error(connect):
    rig = connect("numato")
    with terminal() as (near, port), socket.create_connection(("127.0.0.1", rig.server.port)) as s:
        with bridged(near, s.fileno()):
            rig.attach("numato", port=port, timeout=5.0).open()
        with open(os.devnull, "rb") as nothing:  # noqa: PTH123
            os.dup2(nothing.fileno(), near)  # hangs the terminal up, and keeps its number taken
        with pytest.raises(RackError, match="the link failed"):
            rig.driver.verify()
        assert not rig.driver.make_safe()
