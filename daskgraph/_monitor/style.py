"""The colours and wording that the dashboard page and the plots share."""

BLUE, ORANGE, GREY, INK = "#2f6db3", "#e8843c", "#c3c9d1", "#30363d"
_LOG_RATIO = 30  # live counts further apart get a log scale


def counted(number: int, one: str, many: str | None = None) -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def duration(seconds: float) -> str:
    if seconds < 1:
        return f"{seconds * 1000:.0f} ms"
    return f"{seconds:.1f} s" if seconds < 120 else f"{seconds / 60:.1f} min"


def volume(size: float) -> str:
    """In powers of 1000, so that an axis has round ticks."""
    power = min((len(f"{size:.0f}") - 1) // 3, 4)
    return f"{size / 1000**power:.{1 if power else 0}f} {['B', 'kB', 'MB', 'GB', 'TB'][power]}"


def largest_phases(seconds: dict[str, float], most: int = 10) -> dict[str, list[str]]:
    """The phases that each bar stands for, slowest first, with the quickest sharing the last."""
    ranked = sorted(seconds, key=lambda phase: -seconds[phase])
    alone = len(ranked) if len(ranked) <= most else most - 1
    bars = {phase: [phase] for phase in ranked[:alone]}
    return bars | ({f"{len(ranked) - alone} others": ranked[alone:]} if ranked[alone:] else {})


def compact(count: int) -> str:
    """As in 950, 12k and 3.2M."""
    rounded = int(float(f"{count:.3g}"))
    power = min((len(str(rounded)) - 1) // 3, 4)
    return f"{rounded / 1000**power:g}{['', 'k', 'M', 'G', 'T'][power]}"


def count_ticks(curves: dict[str, dict[int, int]], room: int = 6) -> tuple[list[int], bool]:
    """The ticks of an axis that starts at zero, and whether it is logarithmic above one."""
    counts = [count for curve in curves.values() for count in curve.values() if count] or [1]
    most, digits = max(counts), len(str(max(counts)))
    if most > _LOG_RATIO * min(counts):
        stride = -(-digits // room)
        return [0, *(10**power for power in range(stride - 1, digits + 1, stride))], True
    steps = (first * 10**power for power in range(digits + 1) for first in (1, 2, 5))
    return list(range(0, most + 1, next(step for step in steps if step * room > most))), False


def live_curves(**figures: dict[int, int | None]) -> dict[str, dict[int, int]]:
    """Of each live figure by round, the rounds that counted it, if they saw it change.

    Vertices that are known only from the size of the graph, and as zero at the end, are left out.
    """
    curves = {}
    for name, counts in figures.items():
        known = {number: count for number, count in counts.items() if count is not None}
        if len({count for count in known.values() if count or name == "edges"}) > 1:
            curves[name] = known
    return curves
