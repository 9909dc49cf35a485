from contextlib import ExitStack

import pytest

from tests.drivers.rig import connected


@pytest.fixture
def connect():
    with ExitStack() as stack:
        yield lambda name, **keys: stack.enter_context(connected(name, **keys))
