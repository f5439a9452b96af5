import signal

import pytest


@pytest.fixture
def ctrl_c_interrupts():
    """A process started in the background ignores it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)
