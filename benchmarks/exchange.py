"""One setting made and verified over a loopback socket: write, error queue, read-back."""

import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from eegbench import plugins
from eegbench.inputs.rack import GeneratorEntry
from eegbench.rack.clock import VirtualClock
from eegbench.rack.roles import Context, Wave
from eegbench_simulators.instruments import catalog, server


def measure(desk: Path) -> Iterator[str]:
    for name in sorted(set(catalog.GENERATORS) - {"auto"}):
        clock = VirtualClock()
        served = server.serve(catalog.generator(name, clock))
        context = Context(name, clock, lambda *line: None, lambda *prompt: None)
        driver = plugins.load("generators", name, name)(
            GeneratorEntry(resource=served.address), context
        )
        driver.open()
        driver.prepare()
        driver.play(Wave("sine", 1, 5))
        times = []
        for hertz in range(10, 510):
            start = time.perf_counter()
            driver.retune(hertz)
            times.append(time.perf_counter() - start)
        driver.close()
        served.close()
        yield f"{name}: {median(times) * 1e3:.2f} ms"
