"""A pytest plugin for running NetworkX's own tests on our backend.

NetworkX gives up on a test as soon as it calls any function that the backend lacks, be it only to
build the graph. So those functions are left to NetworkX. Ours never fall back, and each test's
report says which of them it reached.
"""

import functools

import networkx as nx
import pytest

import daskgraph._networkx as backend

PINNED_ORDER = {
    "test_random_seed": "before 3.7, expects a list in the order of NetworkX's own random choices",
}


@pytest.fixture(autouse=True)
def _record_calls(monkeypatch, record_property):
    def recording(function):
        @functools.wraps(function)
        def call(*arguments, **options):
            record_property("reached", function.__name__)
            return function(*arguments, **options)

        return call

    for name in backend.__all__:
        if name in nx.utils.backends._registered_algorithms:
            monkeypatch.setattr(backend, name, recording(getattr(backend, name)))


def pytest_collection_modifyitems(items):
    for name, function in nx.utils.backends._registered_algorithms.items():
        if not hasattr(backend, name):
            function.__wrapped__._is_testing = False
    for item in items:
        if item.name in PINNED_ORDER:
            item.add_marker(pytest.mark.xfail(reason=PINNED_ORDER[item.name]))
