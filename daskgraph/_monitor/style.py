"""The colours and wording that the dashboard page and the plots share."""

BLUE, ORANGE, GREY, INK = "#2f6db3", "#e8843c", "#c3c9d1", "#30363d"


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


def count_ticks(most: int, room: int = 6) -> list[int]:
    """Zero and powers of ten, for an axis that is logarithmic above one."""
    powers = len(str(max(most, 10)))
    stride = -(-powers // room)
    return [0, *(10**power for power in range(stride - 1, powers + 1, stride))]


def live_curves(**figures: dict[int, int | None]) -> dict[str, dict[int, int]]:
    """Of each live figure by round, the rounds that counted it.

    A figure that is known only from the size of the graph, and as zero at the end, is no curve.
    It is kept for the edges of a run that ended at its first count.
    """
    curves = {}
    for name, counts in figures.items():
        known = {number: count for number, count in counts.items() if count is not None}
        first, *later = list(known.values()) or [0]
        if any(later) or (name == "edges" and first and later):
            curves[name] = known
    return curves
