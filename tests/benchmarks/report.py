"""The lines of the report, and their Markdown table."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    value: float
    unit: str
    remark: str = ""

    def __str__(self):
        number = f"{self.value:,.0f}" if abs(self.value) >= 1000 else f"{self.value:.3g}"
        return f"{number} {self.unit}".strip() + (f" ({self.remark})" if self.remark else "")


@dataclass(frozen=True)
class Target:
    """Upper bounds for the ratio or, on a line with no reference, for our figure itself."""

    must: float | None = None
    aim: float | None = None

    def __str__(self):
        bounds = {"at most": self.must, "aim": self.aim}
        return ", ".join(f"{name} {n:g}" for name, n in bounds.items() if n is not None)

    def verdict(self, value):
        if self.aim is not None and value <= self.aim:
            return "aim"
        if self.must is not None:
            return "yes" if value <= self.must else "NO"
        return "" if self.aim is None else "short of aim"


NO_TARGET = Target()


@dataclass(frozen=True)
class Line:
    job: str
    ours: tuple[Figure, ...] = ()  # at the default local-finish, and at 0
    against: str = ""
    theirs: tuple[Figure, ...] = ()  # one, or one for each of ours
    target: Target = NO_TARGET
    absent: str = ""  # why there are no figures

    @property
    def ratios(self):
        references = [figure.value for figure in self.theirs] * len(self.ours)
        return [a.value / b if b > 0 else float("inf") for a, b in zip(self.ours, references)]

    def cells(self):
        if self.absent:
            return [self.job, "", "", self.against, "", "", str(self.target), self.absent]
        values = self.ratios if self.theirs else [figure.value for figure in self.ours]
        return [
            self.job,
            *[*map(str, self.ours), ""][:2],
            self.against,
            " / ".join(map(str, self.theirs)),
            " / ".join(str(Figure(ratio, "")) for ratio in values) if self.theirs else "",
            str(self.target),
            " / ".join(filter(None, map(self.target.verdict, values))),
        ]


def markdown_row(cells):
    return "| " + " | ".join(" ".join(cell.split()).replace("|", "\\|") for cell in cells) + " |"


_COLUMNS = [
    "Row",
    "Job",
    "Ours",
    "Ours, local-finish 0",
    "Against",
    "Theirs",
    "Ratio",
    "Target",
    "Met",
]
HEADER = markdown_row(_COLUMNS) + "\n" + markdown_row(["---"] * len(_COLUMNS))
