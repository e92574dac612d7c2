"""What the client learns of an exchange: bytes between *bands* of consecutive partitions.

There are at most 64 bands, so a task's account has a bound however many partitions it wrote to.
"""

from dataclasses import dataclass

import numpy as np

from daskgraph._engine.kernels.arrays import Totals
from daskgraph._engine.tasks.parcels import Parcel

_MOST_BANDS = 64


@dataclass(frozen=True)
class Bands:
    senders: int
    receivers: int

    @property
    def width(self) -> int:
        """The partitions in a band, which is a power of two."""
        return 1 << ((max(self.senders, self.receivers) - 1) // _MOST_BANDS).bit_length()

    def covering(self, partitions: range) -> slice:
        width = self.width
        return slice(partitions.start // width, -(-partitions.stop // width))


@dataclass(frozen=True)
class Account:
    """What one task sent. Each list has an entry for each band of receivers."""

    bands: Bands
    loads: list[int]  # bytes
    messages: list[int]  # without those that a partition addressed to itself
    crossing: list[list[int]]  # the bytes of those, for each band of the task's partitions

    @classmethod
    def of(cls, parcel: Parcel, bands: Bands, senders: range) -> "Account":
        count, rows = bands.covering(range(bands.receivers)).stop, bands.covering(senders)
        sizes, crosses = parcel.sizes(), parcel.index[0] != parcel.index[1]
        to, by = parcel.index[:2] // bands.width
        height = rows.stop - rows.start
        crossing = np.bincount((by - rows.start) * count + to, sizes * crosses, height * count)
        return cls(
            bands,
            np.bincount(to, sizes, count).astype(np.int64).tolist(),
            np.bincount(to[crosses], minlength=count).tolist(),
            crossing.astype(np.int64).reshape(height, count).tolist(),
        )


@dataclass(frozen=True)
class Traffic:
    """What crossed from one partition to another in an exchange."""

    bands: Bands
    bytes: Totals  # by the bands of sender and receiver
    messages: int
    largest_inbox: int  # in messages; the mean of a band, where that has several partitions

    @classmethod
    def of(cls, accounts: list[tuple[range, Account]]) -> "Traffic":
        """From the account of each task, with its partitions."""
        bands = accounts[0][1].bands
        heard = list(map(sum, zip(*(account.messages for _, account in accounts))))
        cells = np.zeros((bands.covering(range(bands.senders)).stop, len(heard)), np.int64)
        for senders, account in accounts:
            cells[bands.covering(senders)] += account.crossing
        return cls(bands, cells, sum(heard), -(-max(heard) // min(bands.width, bands.receivers)))
