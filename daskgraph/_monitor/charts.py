"""The five Bokeh charts of the Rounds page. Each can show any run's record."""

import math
from typing import Any

from bokeh.models import (
    BasicTicker,
    BasicTickFormatter,
    ColumnDataSource,
    CustomJSTickFormatter,
    FactorRange,
    FixedTicker,
    HoverTool,
    LinearColorMapper,
    Range1d,
)
from bokeh.models.annotations.geometry import Span
from bokeh.models.annotations.labels import Label, Title
from bokeh.models.annotations.legends import ColorBar
from bokeh.palettes import Blues256
from bokeh.plotting import figure

from daskgraph._monitor.history import Record
from daskgraph._monitor.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    compact,
    count_ticks,
    largest_phases,
    live_curves,
    volume,
)

_MOST_PHASES = 7  # more do not fit a small window
_BYTES = """
const power = Math.min(Math.floor(Math.log10(Math.max(tick, 1)) / 3), 4)
return +(tick / 1000 ** power).toPrecision(3) + ' ' + ['B', 'kB', 'MB', 'GB', 'TB'][power]
"""


class Chart:
    """A figure with one data source. Ranges are set here, so that an empty one keeps its axes."""

    def __init__(self, name: str, title: str, x: str, y: str, columns: str, **options: Any) -> None:
        self.source = ColumnDataSource({column: [] for column in columns.split()}, name=name)
        options = {"x_range": Range1d(), "y_range": Range1d()} | options
        self.figure: Any = figure(
            **options,
            title=Title(text=title, text_font_size="13px", text_color=INK),
            x_axis_label=x,
            y_axis_label=y,
            tools="",
            toolbar_location=None,
            sizing_mode="stretch_both",
            min_height=190,
            min_border_right=12,
            outline_line_color=None,
        )
        for axis in self.figure.axis:
            axis.update(
                axis_label_text_font_style="normal",
                axis_label_text_font_size="12px",
                major_label_text_font_size="11px",
                minor_tick_line_color=None,
                axis_line_color=GREY,
                major_tick_line_color=GREY,
            )
        self._note = Label(x=12, y=12, x_units="screen", y_units="screen", text="")
        self._note.update(text_font_size="13px", text_color=INK)
        self.figure.add_layout(self._note)

    def show(self, record: Record) -> None:
        raise NotImplementedError

    def _say(self, why_empty: str) -> None:
        self._note.text = why_empty

    def _explain(self, *tooltips: tuple[str, str], **options: Any) -> None:
        self.figure.add_tools(HoverTool(tooltips=list(tooltips), **options))

    def _legend_above(self) -> None:
        legend = self.figure.legend[0]
        legend.update(orientation="horizontal", location="left", border_line_color=None)
        legend.update(background_fill_alpha=0, margin=0, padding=2, spacing=12)
        self.figure.add_layout(legend, "above")

    def _count_along_x(self, count: int) -> None:
        self.figure.x_range.update(start=-0.5, end=max(count, 1) - 0.5)


def _whole_numbers() -> BasicTicker:
    return BasicTicker(min_interval=1, desired_num_ticks=4)


def _in_seconds(axis: Any) -> None:
    """Bokeh would write 0.007 as 7.000e-3."""
    axis.ticker = BasicTicker(desired_num_ticks=4)
    axis.formatter = BasicTickFormatter(use_scientific=False)


def _names(partitions: int, width: int) -> list[str]:
    spans = [(first, min(first + width, partitions) - 1) for first in range(0, partitions, width)]
    return [str(first) if first == last else f"{first} to {last}" for first, last in spans]


class Convergence(Chart):
    """The axis is always linear, in heights worked out here, as Bokeh's log scale has no zero."""

    def __init__(self) -> None:
        columns = "round phase count height"
        super().__init__("live edges", "Still live", "round", "count", columns)
        self._sources = {
            "edges": self.source,
            "vertices": ColumnDataSource(
                {name: [] for name in columns.split()}, name="live vertices"
            ),
        }
        dots = []
        for (name, source), color in zip(self._sources.items(), (BLUE, ORANGE)):
            style = {"source": source, "color": color, "legend_label": name}
            self.figure.line("round", "height", line_width=2, **style)
            dots.append(self.figure.scatter("round", "height", size=6, name=name, **style))
        self.figure.xaxis.ticker = _whole_numbers()
        self._ticker = self.figure.yaxis.ticker = FixedTicker(ticks=[])
        self._legend_above()
        self._explain(("round", "@round: @phase"), ("left", "@count{0,0} $name"), renderers=dots)

    def show(self, record: Record) -> None:
        phases = {point.last: point.phase for point in record.points}
        curves = live_curves(
            edges={point.last: point.edges for point in record.points},
            vertices={point.last: point.vertices for point in record.points},
        )
        ticks, is_log = count_ticks(curves)
        height = _log_height if is_log else float
        for (name, source), item in zip(self._sources.items(), self.figure.legend[0].items):
            counts = curves.get(name, {})
            item.visible = bool(counts)
            source.data = {
                "round": list(counts),
                "phase": [phases[number] for number in counts],
                "count": list(counts.values()),
                "height": [height(count) for count in counts.values()],
            }
        most = max((max(counts.values()) for counts in curves.values()), default=0)
        labels = {height(tick): compact(tick) for tick in ticks}
        self._ticker.ticks = list(labels)
        self.figure.yaxis.major_label_overrides = labels
        self.figure.yaxis.axis_label = "count (log scale)" if is_log else "count"
        top = height(max(most, 1))
        self.figure.y_range.update(start=-0.05 * top, end=1.07 * top)
        self._count_along_x(record.num_rounds)
        self._say("" if curves else "No change was counted")


def _log_height(count: int) -> float:
    return round(math.log10(count) + 1, 6) if count else 0


class Exchanged(Chart):
    def __init__(self) -> None:
        columns = "round width bytes phase size"
        super().__init__("bytes", "Bytes exchanged", "round", "bytes in a round", columns)
        self.figure.vbar("round", "width", "bytes", source=self.source, color=BLUE, line_width=0)
        self.figure.xaxis.ticker = _whole_numbers()
        self.figure.yaxis[0].update(
            ticker=_whole_numbers(), formatter=CustomJSTickFormatter(code=_BYTES)
        )
        self.figure.xgrid.visible = False
        self._explain(("phase", "@phase"), ("sent", "@size"), mode="vline")

    def show(self, record: Record) -> None:
        points = record.points
        means = [point.bytes / (point.last - point.first + 1) for point in points]
        self.source.data = {
            "round": [(point.first + point.last) / 2 for point in points],
            "width": [point.last - point.first + 0.8 for point in points],
            "bytes": means,
            "phase": [point.phase for point in points],
            "size": [volume(mean) for mean in means],
        }
        self.figure.y_range.end = 1.05 * max([*means, 1])
        self._say("" if any(means) else "Nothing sent")
        self._count_along_x(record.num_rounds)


class Phases(Chart):
    def __init__(self) -> None:
        columns = "phase computing waiting"
        super().__init__(
            "phases", "Time by phase", "seconds", "", columns, y_range=FactorRange(factors=[""])
        )
        parts = ["computing", "waiting"]
        self.figure.hbar_stack(
            parts, y="phase", height=0.7, color=[BLUE, GREY], source=self.source, legend_label=parts
        )
        _in_seconds(self.figure.xaxis[0])
        self.figure.ygrid.visible = False
        self._legend_above()
        self._explain(("phase", "@phase"), *((part, f"@{part}{{0.000}} s") for part in parts))

    def show(self, record: Record) -> None:
        totals = {phase: s + record.waiting[phase] for phase, s in record.computing.items()}
        bars = largest_phases(totals, _MOST_PHASES)
        computing = [sum(record.computing[phase] for phase in bar) for bar in bars.values()]
        waiting = [sum(record.waiting[phase] for phase in bar) for bar in bars.values()]
        self.figure.y_range.factors = list(bars)[::-1] or [""]
        self.source.data = {"phase": list(bars), "computing": computing, "waiting": waiting}
        self.figure.x_range.end = 1.05 * max(map(sum, zip(computing, waiting)), default=1)


class TrafficMatrix(Chart):
    def __init__(self) -> None:
        columns = "x y side bytes sender receiver size"
        labels = "Traffic", "receiving partition", "sending partition"
        super().__init__("traffic", *labels, columns)
        self._colors = LinearColorMapper(palette=Blues256[235::-1], low=0, high=1)
        fill = {"field": "bytes", "transform": self._colors}
        self.figure.rect(
            "x", "y", "side", "side", source=self.source, fill_color=fill, line_color="white"
        )
        scale = ColorBar(color_mapper=self._colors, width=8, padding=2, background_fill_alpha=0)
        scale.update(ticker=_whole_numbers(), formatter=CustomJSTickFormatter(code=_BYTES))
        self.figure.add_layout(scale, "right")
        self.figure.axis.ticker = _whole_numbers()
        self.figure.grid.visible = False
        self._explain(("from", "@sender"), ("to", "@receiver"), ("sent", "@size"))

    def show(self, record: Record) -> None:
        traffic = record.latest["traffic"]
        width, count = traffic["width"], max(traffic["partitions"], 1)
        names = _names(count, width)
        cells = [
            (sender, receiver, size)
            for sender, sizes in enumerate(traffic["bytes"])
            for receiver, size in enumerate(sizes)
            if size
        ]
        self.source.data = {
            "x": [(receiver + 0.5) * width - 0.5 for _, receiver, _ in cells],
            "y": [(sender + 0.5) * width - 0.5 for sender, _, _ in cells],
            "side": [width] * len(cells),
            "bytes": [size for *_, size in cells],
            "sender": [names[sender] for sender, _, _ in cells],
            "receiver": [names[receiver] for _, receiver, _ in cells],
            "size": [volume(size) for *_, size in cells],
        }
        self._colors.high = max((size for *_, size in cells), default=1)
        senders, receivers = traffic["shape"]
        self._count_along_x(receivers)
        self.figure.y_range.update(start=max(senders, 1) - 0.5, end=-0.5)
        self.figure.xaxis.axis_label = f"receiving {traffic['receiver']}"
        self.figure.yaxis.axis_label = f"sending {traffic['sender']}"
        shown, sent = sum(size for *_, size in cells), sum(point.bytes for point in record.points)
        is_part = "tile" in (traffic["sender"], traffic["receiver"]) and shown < sent
        self.figure.title.text = f"Traffic: {shown / sent:.0%} of bytes" if is_part else "Traffic"
        self._say("" if cells else "Nothing sent")


class Imbalance(Chart):
    def __init__(self) -> None:
        columns = "x width seconds partition"
        super().__init__("busy", "Imbalance", "partition", "seconds of computing", columns)
        self.figure.vbar("x", "width", "seconds", source=self.source, color=BLUE, line_width=0)
        self._mean = Span(dimension="width", line_color=ORANGE, line_dash="dashed", line_width=2)
        self.figure.add_layout(self._mean)
        self.figure.title.offset = -24  # over the axis, or a small window cuts off its end
        _in_seconds(self.figure.yaxis[0])
        self.figure.xaxis.ticker = _whole_numbers()
        self.figure.xgrid.visible = False
        self._explain(("number", "@partition"), ("computing", "@seconds{0.000} s"))

    def show(self, record: Record) -> None:
        busy = record.latest["busy"]
        width, seconds, mean = busy["width"], busy["seconds"], busy["mean"]
        self.source.data = {
            "x": [(bar + 0.5) * width - 0.5 for bar in range(len(seconds))],
            "width": [0.8 * width] * len(seconds),
            "seconds": seconds,
            "partition": _names(busy["partitions"], width),
        }
        self._mean.update(location=mean, visible=mean > 0)
        ratio = f": {max(seconds) / mean:.1f} \u00d7 mean" if mean else ""
        self.figure.xaxis.axis_label = busy["part"]
        self.figure.title.text = f"Imbalance{ratio}"
        self.figure.y_range.end = 1.05 * max(seconds, default=0) or 1
        self._count_along_x(busy["partitions"])
