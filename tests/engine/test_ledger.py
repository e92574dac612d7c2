import pickle
from typing import NamedTuple

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from daskgraph._engine.kernels.ledger import Ledger


class Values(NamedTuple):
    numbers: np.ndarray


def changed(ledger, places, value):
    draft = ledger.edit(list)
    draft.arrays.numbers[places] = value
    return ledger.commit(draft, [np.array(places, np.uint32)]), draft


@given(st.lists(st.tuples(st.integers(-3, 0), st.lists(st.integers(0, 999), max_size=25))))
def test_no_edit_changes_an_earlier_ledger_even_if_a_step_is_repeated(edits):
    history = [(Ledger(Values(np.zeros(1000, int))), np.zeros(1000, int))]
    for value, (back, places) in enumerate(edits, 1):
        ledger, expected = history[max(len(history) - 1 + back, 0)]
        expected = expected.copy()
        expected[places] = value
        history.append((changed(ledger, places, value)[0], expected))
    for ledger, expected in history:
        assert ledger.read().numbers.tolist() == expected.tolist()
        assert pickle.loads(pickle.dumps(ledger)).read().numbers.tolist() == expected.tolist()


def test_a_small_change_copies_nothing():
    ledger, first = changed(Ledger(Values(np.zeros(10_000, int))), [1], 1)
    for value in range(2, 50):
        ledger, draft = changed(ledger, [value], value)
        assert draft is first
    assert ledger.read().numbers[:51].tolist() == [*range(50), 0]
