"""Python discards an exception that a signal raises inside a finaliser, such as a future's."""

import subprocess
import sys

import pytest

PROGRAM = """
import signal, sys, time
import daskgraph as dg
from daskgraph._engine.steps.run import Run

class Unlucky:
    def __del__(self):
        signal.raise_signal(signal.{name})

class Faulty:
    def __del__(self):
        raise ValueError("still reported")

signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, signal.SIG_DFL)
try:
    with {context}:
        Faulty()
        Unlucky()
        time.sleep(20)
except BaseException as stop:
    print(isinstance(stop, KeyboardInterrupt) or stop.code)
print(sys.unraisablehook is sys.__unraisablehook__)
"""
LAUNCH = "dg.launch('local', dashboard_address=0)"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("context", "name", "stop"),
    [(LAUNCH, "SIGTERM", "143"), (LAUNCH, "SIGHUP", "129"), ("Run('test')", "SIGINT", "True")],
)
def test_a_signal_during_a_finaliser_is_not_lost(context, name, stop):
    program = PROGRAM.format(context=context, name=name)
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout.split() == [stop, "True"], done.stderr
    assert done.stderr.count("Exception ignored") == done.stderr.count("ValueError: still") == 1
