"""EDFbrowser itself, on a virtual screen. It is driven through its control port, on loopback."""

import math
import os
import shutil
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager

import pytest

YELLOW, GREEN = 12, 8


def _filter(kind, hertz, order):
    return (
        f"<fidfilter><type>{kind}</type><frequency>{hertz}</frequency><order>{order}</order>"
        f"<frequency2>{1.1 * hertz}</frequency2><ripple>-1</ripple><model>0</model></fidfilter>"
    )


def _montage(page):
    filters = _filter(0, 1 / (2 * math.pi * page["time_constant_s"]), 1)
    filters += _filter(1, page["low_pass_hz"], 2)
    traces = "".join(
        "<signalcomposition><num_of_signals>1</num_of_signals><polarity>1</polarity>"
        f"<voltpercm>{10 * page['sensitivity_uv_mm']}</voltpercm><screen_offset>0</screen_offset>"
        f"<color>{GREEN if row % 2 else YELLOW}</color><fidfilter_cnt>2</fidfilter_cnt>"
        f"<signal><label>{name:16}</label><factor>1</factor></signal>{filters}</signalcomposition>"
        for row, name in enumerate(page["channels"])
    )
    return f'<?xml version="1.0"?>\n<EDFbrowser_montage>{traces}</EDFbrowser_montage>\n'


def _connected(port):
    for _ in range(300):
        try:
            return socket.create_connection(("127.0.0.1", port), 30)
        except ConnectionRefusedError:
            time.sleep(0.1)
    raise TimeoutError("EDFbrowser has not opened its port.")


@contextmanager
def edfbrowser(desk, export, size):
    """Gives a function that captures a page, as results.json asks for it, into a file."""
    if missing := [e for e in ("edfbrowser", "Xvfb", "xdotool", "import") if not shutil.which(e)]:
        pytest.skip(f"These programs are not installed: {missing}.")
    with ExitStack() as stack:

        def start(*command, **options):
            process = stack.enter_context(subprocess.Popen(command, **options))
            stack.callback(process.terminate)
            return process

        screen = ("-screen", "0", f"{size[0]}x{size[1]}x24", "-dpi", str(size[0] // 20))
        server = start(
            "Xvfb", "-displayfd", "1", "-nolisten", "tcp", *screen, stdout=subprocess.PIPE
        )
        env = os.environ | {"DISPLAY": f":{int(server.stdout.readline())}", "HOME": str(desk)}
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        start("edfbrowser", f"--rc-host-port={port}", env=env)
        connection = stack.enter_context(_connected(port))
        line = stack.enter_context(connection.makefile("rw", encoding="utf-8"))
        find = ["xdotool", "search", "--sync", "--onlyvisible", "--name", "EDFbrowser"]
        fill = ["windowmove", "0", "0", "windowsize", *map(str, size)]
        subprocess.run([*find, *fill], env=env, check=True, timeout=30)

        def send(*commands):
            for each in commands:
                line.write(f"{each}\n*OPC?\n")
                line.flush()
                line.readline()

        def show(path, page):
            (montage := desk / "page.mtg").write_text(_montage(page), encoding="utf-8")
            seconds = page["stop_s"] - page["start_s"]
            send(f"MONTAGE:LOAD {montage} 1", f"TIMESCALE {seconds}", f"VIEWTIME {page['start_s']}")
            time.sleep(1)  # It does not tell when it has drawn the page.
            subprocess.run(["import", "-window", "root", f"PNG24:{path}"], env=env, check=True)
            return path

        send(f"FILE:OPEN {export}")
        yield show
