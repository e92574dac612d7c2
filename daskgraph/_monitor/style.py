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
