"""How SLURM and PBS name a job, say what became of it, and are told to cancel it."""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self


class State(NamedTuple):
    """With neither field set, the job runs."""

    waiting: str | None = None  # why it has not started
    ended: bool = False


RUNNING, ENDED = State(), State(ended=True)
_SUBMITTED = r"Submitted batch job (\d+)(?: on cluster (\S+))?"


def _likeliest(found: list[tuple[str, str]]) -> tuple[str, str]:
    """Of numbers and their places, the last that has a name: a site's notice may have a number."""
    return max(reversed(found), key=lambda each: any(map(str.isalpha, each[1])))


@dataclass(frozen=True)
class Ticket(ABC):
    """A submitted job. Its number means something only at its place, a cluster or a server."""

    number: str
    place: str  # empty where the batch system named none

    id_variable: ClassVar[str]  # the shell's word for the job's id, inside the job
    answers: ClassVar[tuple[int, ...]] = (0,)  # the exit statuses of a listing that can be read

    @classmethod
    @abstractmethod
    def parse(cls, printed: str, header: str) -> Self | None:
        """From what submitting a script with these directives printed, among a site's notices."""

    @classmethod
    def announced(cls, printed: str) -> Self | None:
        """A job named so plainly that it exists, even if a site's wrapper then failed."""
        return None

    @staticmethod
    def environment(user: Mapping[str, str], *, submitting: bool) -> dict[str, str]:
        """The user's variables, without those that would make us lose track of a job."""
        return dict(user)

    @abstractmethod
    def cancel_command(self) -> list[str]: ...

    @classmethod
    @abstractmethod
    def list_command(cls, tickets: Sequence[Self]) -> list[str]:
        """The tickets are of one place."""

    @staticmethod
    @abstractmethod
    def states(listing: str) -> dict[str, State]:
        """By number. A job that is left out may be gone, or newer than a cached listing."""


class SlurmTicket(Ticket):
    id_variable = "$SLURM_JOB_ID"

    def __str__(self) -> str:
        return f"{self.number} on cluster {self.place}" if self.place else self.number

    @classmethod
    def parse(cls, printed: str, header: str) -> Self | None:
        found = re.findall(_SUBMITTED, printed)
        parsable = re.findall(r"^(\d+)(?:;(\S+))?\s*$", printed, re.MULTILINE)
        return cls(*found[-1]) if found else cls(*_likeliest(parsable)) if parsable else None

    @classmethod
    def announced(cls, printed: str) -> Self | None:
        found = re.findall(rf"^(?:sbatch: )?{_SUBMITTED}", printed, re.MULTILINE)
        return cls(*found[-1]) if found else None

    @staticmethod
    def environment(user: Mapping[str, str], *, submitting: bool) -> dict[str, str]:
        # Those of sbatch would beat the script's directives, or keep sbatch from returning.
        unwanted = (
            r"SBATCH_(WAIT|ARRAY_INX|OUTPUT|ERROR)"
            if submitting
            else r"SQUEUE_\w+|SCANCEL_\w+|SLURM_CLUSTERS"
        )
        return {name: value for name, value in user.items() if not re.fullmatch(unwanted, name)}

    def _at_place(self, command: str) -> list[str]:
        return [command, f"--clusters={self.place}"] if self.place else [command]

    def cancel_command(self) -> list[str]:
        return [*self._at_place("scancel"), self.number]

    @classmethod
    def list_command(cls, tickets: Sequence[Self]) -> list[str]:
        options = ["--all", "--me", "--states=all", "--noheader", "--format=%F|%t|%r"]
        return tickets[0]._at_place("squeue") + options  # noqa: SLF001  (of this class)

    @staticmethod
    def states(listing: str) -> dict[str, State]:
        states: dict[str, State] = {}
        for number, code, reason in re.findall(r"^(\d+)\|(\w+)\|(.*)$", listing, re.MULTILINE):
            if code in ("BF", "CA", "CD", "CG", "DL", "F", "NF", "OOM", "PR", "TO"):
                states.setdefault(number, ENDED)  # an array lives while any of its rows does
            elif code == "R":
                states[number] = RUNNING
            else:
                states[number] = State("pending" if reason == "None" else reason)
        return states


class PbsTicket(Ticket):
    """Its place is all that follows the number, such as ``.server`` or ``.server@host:15001``."""

    id_variable = "${PBS_JOBID:-$SLURM_JOB_ID}"  # SLURM has a qsub too
    answers = (0, 35, 153)  # also "Job has finished" and "Unknown Job Id"

    def __str__(self) -> str:
        return self.number + self.place

    @classmethod
    def parse(cls, printed: str, header: str) -> Self | None:
        found = re.findall(r"^(\d+)((?:\[\])?(?:\.[\w.:@-]+)?)\s*$", printed, re.MULTILINE)
        if not found:
            return None
        number, place = _likeliest(found)
        queues = re.findall(r"^#PBS\b.* -q *['\"]?[^\s@]*(@[\w.:-]+)?", header, re.MULTILINE)
        server = queues[-1] if queues and "@" not in place else ""
        # An id leads to its own server, unless it names none or that has a port of its own.
        return cls(number, place + server if "." not in place or ":" in server else place)

    def cancel_command(self) -> list[str]:
        return ["qdel", str(self)]

    @classmethod
    def list_command(cls, tickets: Sequence[Self]) -> list[str]:
        return ["qstat", *map(str, tickets)]

    @staticmethod
    def states(listing: str) -> dict[str, State]:
        finished = re.findall(r"^qstat: (\d+)\S* Job has finished", listing, re.MULTILINE)
        states = dict.fromkeys(finished, ENDED)
        # A row opens with the job's id, perhaps cut short, and closes with its state and queue.
        for number, code in re.findall(r"^(\d+)\S* .* ([A-Z]) +\S+ *$", listing, re.MULTILINE):
            waiting = State("held" if code == "H" else "queued")
            states[number] = ENDED if code in "CEFX" else RUNNING if code in "RB" else waiting
        return states
