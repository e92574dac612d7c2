"""The five Bokeh charts of the Rounds page. Each can show any run's record."""

import math
from typing import Any

from bokeh.models import (
    BasicTicker,
    ColumnDataSource,
    CustomJSTickFormatter,
    FactorRange,
    HoverTool,
    LinearColorMapper,
    Range1d,
)
from bokeh.models.annotations.geometry import Span
from bokeh.models.annotations.labels import Title
from bokeh.models.annotations.legends import ColorBar
from bokeh.palettes import Blues256
from bokeh.plotting import figure

from daskgraph._monitor.history import Record
from daskgraph._monitor.style import BLUE, GREY, INK, ORANGE, largest_phases, volume

_COUNTS = "return tick < 1 ? '' : Intl.NumberFormat('en', {notation: 'compact'}).format(tick)"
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
            title=Title(text=title, text_font_size="15px", text_color=INK),
            x_axis_label=x,
            y_axis_label=y,
            tools="",
            toolbar_location=None,
            sizing_mode="stretch_both",
            min_height=220,
            min_border_right=20,
            outline_line_color=None,
        )
        for axis in self.figure.axis:
            axis.update(
                axis_label_text_font_style="normal",
                axis_label_text_font_size="13px",
                major_label_text_font_size="12px",
                minor_tick_line_color=None,
                axis_line_color=GREY,
                major_tick_line_color=GREY,
            )

    def show(self, record: Record) -> None:
        raise NotImplementedError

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
    return BasicTicker(min_interval=1)


def _names(partitions: int, width: int) -> list[str]:
    spans = [(first, min(first + width, partitions) - 1) for first in range(0, partitions, width)]
    return [str(first) if first == last else f"{first} to {last}" for first, last in spans]


class Convergence(Chart):
    def __init__(self) -> None:
        columns = "round phase edges vertices edges_drawn vertices_drawn"
        options = {"y_axis_type": "log", "y_range": Range1d(start=0.7, end=1000)}
        super().__init__("live", "Still live", "round", "count (log scale)", columns, **options)
        for name, color in ("edges", BLUE), ("vertices", ORANGE):
            style = {"source": self.source, "color": color, "legend_label": name}
            self.figure.line("round", f"{name}_drawn", line_width=2.5, **style)
            self._dots = self.figure.scatter("round", f"{name}_drawn", size=5, **style)
        self.figure.xaxis.ticker = _whole_numbers()
        self.figure.yaxis.formatter = CustomJSTickFormatter(code=_COUNTS)
        self._legend_above()
        counts = [(name, f"@{name}{{0,0}}") for name in ("edges", "vertices")]
        self._explain(("round", "@round: @phase"), *counts, mode="vline", renderers=[self._dots])

    def show(self, record: Record) -> None:
        edges, vertices = [p.edges for p in record.points], [p.vertices for p in record.points]
        self.source.data = {
            "round": [point.last for point in record.points],
            "phase": [point.phase for point in record.points],
            "edges": edges,
            "vertices": vertices,
            "edges_drawn": [count or math.nan for count in edges],  # a log scale has no zero
            "vertices_drawn": [count or math.nan for count in vertices],
        }
        most = max([*edges, *vertices], default=0)
        self.figure.y_range.end = 2 * max(most, 500)
        self._count_along_x(record.num_rounds)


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
        self.figure.ygrid.visible = False
        self._legend_above()
        self._explain(("phase", "@phase"), *((part, f"@{part}{{0.000}} s") for part in parts))

    def show(self, record: Record) -> None:
        totals = {phase: s + record.waiting[phase] for phase, s in record.computing.items()}
        bars = largest_phases(totals)
        computing = [sum(record.computing[phase] for phase in bar) for bar in bars.values()]
        waiting = [sum(record.waiting[phase] for phase in bar) for bar in bars.values()]
        self.figure.y_range.factors = list(bars)[::-1] or [""]
        self.source.data = {"phase": list(bars), "computing": computing, "waiting": waiting}
        self.figure.x_range.end = 1.05 * max(map(sum, zip(computing, waiting)), default=1)


class TrafficMatrix(Chart):
    def __init__(self) -> None:
        columns = "x y side bytes sender receiver size"
        labels = "Traffic between partitions", "receiving partition", "sending partition"
        super().__init__("traffic", *labels, columns)
        self._colors = LinearColorMapper(palette=Blues256[235::-1], low=0, high=1)
        fill = {"field": "bytes", "transform": self._colors}
        self.figure.rect(
            "x", "y", "side", "side", source=self.source, fill_color=fill, line_color="white"
        )
        scale = ColorBar(color_mapper=self._colors, width=12, background_fill_alpha=0)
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
        self._count_along_x(count)
        self.figure.y_range.update(start=count - 0.5, end=-0.5)


class Imbalance(Chart):
    def __init__(self) -> None:
        columns = "x width seconds partition"
        super().__init__("busy", "Imbalance", "partition", "seconds of computing", columns)
        self.figure.vbar("x", "width", "seconds", source=self.source, color=BLUE, line_width=0)
        self._mean = Span(dimension="width", line_color=ORANGE, line_dash="dashed", line_width=2)
        self.figure.add_layout(self._mean)
        self.figure.xaxis.ticker = _whole_numbers()
        self.figure.xgrid.visible = False
        self._explain(("partition", "@partition"), ("computing", "@seconds{0.000} s"))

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
        ratio = f": slowest is {max(seconds) / mean:.1f} \u00d7 the mean" if mean else ""
        self.figure.title.text = f"Imbalance{ratio}"
        self.figure.y_range.end = 1.05 * max(seconds, default=0) or 1
        self._count_along_x(busy["partitions"])
