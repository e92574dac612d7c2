"""The Rounds page: a choice of run, a line about it, and its charts."""

import time
from html import escape

from bokeh.document import Document
from bokeh.layouts import column, row
from bokeh.models.widgets.inputs import Select
from bokeh.models.widgets.markups import Div

from daskgraph._monitor.charts import Convergence, Exchanged, Imbalance, Phases, TrafficMatrix
from daskgraph._monitor.history import History, Record
from daskgraph._monitor.style import INK, counted, duration, volume

_LATEST = "latest"
_REFRESH_MS = 1000  # a redraw takes its time from the scheduler


class RoundsPage:
    """One browser's view of the history."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._shown: tuple[int, str] | None = None
        self._choice = Select(value=_LATEST, width=230, name="choice")
        self._choice.on_change("value", lambda attr, old, new: self.update())
        self._status = Div(
            text="No run yet. Call an algorithm on this cluster, and its rounds appear here.",
            name="status",
            sizing_mode="stretch_width",
            styles={"font-size": "14px", "color": INK},
        )
        self._charts = [Convergence(), Phases(), Exchanged(), TrafficMatrix(), Imbalance()]
        figures = [chart.figure for chart in self._charts]
        self.root = column(
            row(self._status, self._choice, sizing_mode="stretch_width"),
            row(*figures[:2], sizing_mode="stretch_both", spacing=8),
            row(*figures[2:], sizing_mode="stretch_both", spacing=8),
            sizing_mode="stretch_both",
            spacing=4,
        )
        self.update()

    def add_to(self, document: Document) -> None:
        document.add_root(self.root)
        document.add_periodic_callback(self.update, _REFRESH_MS)

    def update(self) -> None:
        with self._history.lock:
            self._redraw()

    def _redraw(self) -> None:
        runs, wanted = self._history.runs, (self._history.version, self._choice.value)
        if wanted == self._shown:
            return
        self._shown = wanted
        recent = [(run, _label(record)) for run, record in reversed(runs.items())]
        self._choice.update(options=[(_LATEST, "Follow the latest algorithm"), *recent])
        if self._choice.value not in (_LATEST, *runs):
            self._choice.value = _LATEST  # the chosen run has been forgotten
        if runs:
            chosen, latest = runs.get(self._choice.value), next(reversed(runs.values()))
            record = chosen or self._history.followed()
            self._status.text = _status(record, None if chosen or record is latest else latest)
            for chart in self._charts:
                chart.show(record)


def _label(record: Record) -> str:
    started = time.strftime("%H:%M:%S", time.localtime(record.latest["started"]))
    return f"{started}  {record.latest['name']}"


def _status(record: Record, later: Record | None) -> str:
    event = record.latest
    state = f"running: {event['phase'] or 'start'}" if record.is_running else event["state"]
    then = f"; then {later.latest['name']}: {later.latest['state']}" if later else ""
    facts = [
        duration(event["seconds"]),
        counted(record.num_rounds, "round"),
        counted(record.messages, "message"),
        volume(sum(point.bytes for point in record.points)),
    ]
    heading = f"<b>{escape(event['name'])}</b> &nbsp; {escape(state + then)}"
    return f"{heading}<br>{' &middot; '.join(facts)}"
