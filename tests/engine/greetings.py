"""Steps in which every partition writes to every other, or to some."""

from typing import NamedTuple

import numpy as np

from daskgraph._engine.tasks.messages import Outbox


class Greeting(NamedTuple):
    code: np.ndarray  # says who sent it to whom


def greet_everyone(sender, count, size):
    codes = (sender * count + np.arange(count)).repeat(size)
    return Outbox(Greeting(codes), size * np.arange(count + 1))


def greet_again(inbox, sender, count, size):
    return greet_everyone(sender, count, size)


def read_greetings(inbox):
    return {sender: int(message.code[0]) for sender, message in inbox.messages()}
