"""What `/metrics` answers. It is made from the board at each scrape, so nothing stale is exported."""

import shutil
import time
from collections import Counter
from collections.abc import Iterable, Iterator

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from monitor import __version__
from monitor.engine.alarms.shared import SORTS
from monitor.engine.status import TurbineStatus
from monitor.outputs import series
from monitor.outputs.board import Board
from monitor.records import MINUTE_MS
from monitor.store.database import size_bytes

Lines = dict[str, str]  # by metric


class Metrics:
    """A large farm has ten thousand series and few change between scrapes, so their lines are kept as text."""

    def __init__(self, board: Board) -> None:
        self._board, self._registry = board, CollectorRegistry(auto_describe=False)
        self._registry.register(_DaemonCollector(board))
        ProcessCollector(registry=self._registry)
        self._statuses: dict[str, tuple[TurbineStatus, str, Lines]] = {}

    def text(self) -> bytes:
        families: dict[str, list[str]] = {name: [] for name in series.HELP}
        newest = max(self._board.last_seen.values(), default=0)
        turbines = self._board.turbines
        names = {status.name for status in turbines}
        self._statuses = {name: kept for name, kept in self._statuses.items() if name in names}
        for status in turbines:
            labels, lines = self._of_status(status)
            for name, text in (lines | _lines(self._moving(status, newest), labels)).items():
                families[name].append(text)
        parts = []
        for name, texts in families.items():
            kind = "counter" if name.endswith("_total") else "gauge"
            parts += [f"# HELP {name} {series.HELP[name]}\n# TYPE {name} {kind}\n", *texts]
        return "".join(parts).encode() + generate_latest(self._registry)

    def _of_status(self, status: TurbineStatus) -> tuple[str, Lines]:
        before, labels, lines = self._statuses.get(status.name, (None, "", {}))
        if before is not status:
            labels, curve = (
                series.turbine_labels(self._board.config.farm.name, status.name),
                "turbine_curve_power_watts",
            )
            same = before and before.curves and status.curves and before.curves.relative is status.curves.relative
            lines = {curve: lines[curve]} if same else _lines(series.curve_points(status.curves), labels)
            readings = () if status.silent else series.readings(status)
            lines |= _lines((*readings, *series.alarms(status), *series.watch(status), *series.books(status)), labels)
            lines |= _lines(series.components(status), labels)
            self._statuses[status.name] = status, labels, lines
        return labels, lines

    def _moving(self, status: TurbineStatus, newest: int) -> Iterator[series.Series]:
        board = self._board
        age = time.time() - board.arrived.get(status.name, board.started)
        yield "turbine_data_age_seconds", "", round(max(age, 0), 1)
        if last_seen := board.last_seen.get(status.name):
            yield "turbine_last_seen_timestamp_seconds", "", last_seen / 1000
            stale = max(1000 * age, newest - last_seen) > 10 * MINUTE_MS + board.config.window.ms
            if status.name in board.trailing and not stale and not status.silent:
                wind, power = board.trailing[status.name]
                yield "turbine_trailing_wind_speed_meters_per_second", "", wind
                yield "turbine_trailing_power_watts", "", 1e3 * power


def _lines(points: Iterable[series.Series], labels: str) -> Lines:
    lines: Lines = {}
    for name, more, value in points:
        if value == value:
            lines[name] = lines.get(name, "") + f"{name}{{{labels}{more}}} {float(value)}\n"
    return lines


class _DaemonCollector(Collector):
    def __init__(self, board: Board) -> None:
        self._board = board

    def collect(self) -> Iterator[Metric]:
        board, state_dir = self._board, self._board.config.state_dir
        info = GaugeMetricFamily("turbine_monitor_info", "The release and the farm.", labels=("version", "farm"))
        info.add_metric((__version__, board.config.farm.name), 1)
        yield info
        waiting_since = board.waiting_since
        gauges = {
            "mqtt_connected": ("1 while connected and subscribed.", board.connected),
            "ready": ("1 while /readyz says so.", not board.unready()),
            "analysis_lag_seconds": (
                "Age of the oldest stored sample that is not yet analysed.",
                max(time.time() - waiting_since, 0) if waiting_since else 0,
            ),
            "outbox_alarms": ("Alarm events that the broker has not yet acknowledged.", board.outbox),
            "state_size_bytes": ("Size of the state file and its log.", size_bytes(state_dir)),
            "disk_free_bytes": ("Free space on the state's disk.", shutil.disk_usage(state_dir).free),
        }
        for name, (text, value) in gauges.items():
            yield GaugeMetricFamily(f"turbine_monitor_{name}", text, value=float(value))
        notices = GaugeMetricFamily("turbine_monitor_notices", "Notices on the farm's page, by kind.", labels=("kind",))
        for kind, count in Counter(notice.kind for notice in board.notices.standing()).items():
            notices.add_metric((kind,), count)
        yield notices
        yield from self._clocks()
        yield from self._shared_events()
        yield CounterMetricFamily(
            "turbine_monitor_fit_seconds_total", "Time spent on model fits.", value=board.fit_seconds
        )
        yield CounterMetricFamily(
            "turbine_monitor_late_samples_total",
            "Samples that reached a window after it had closed.",
            value=board.counts["taken_late"],
        )
        yield _counter("messages", "MQTT messages, by what became of them.", "outcome", board.messages, _OUTCOMES)
        yield _counter("refusals", "Refused messages, by reason.", "reason", board.refusals, _REFUSALS)
        yield _counter("samples_dropped", "Stored samples that no window took.", "reason", board.counts, _DROPS)
        yield _counter("fits", "Model fits, by outcome.", "outcome", board.counts, ("fitted", "fit_failed"))
        yield _counter("mqtt_failures", "Failed or lost connections.", "reason", board.link_failures, _FAILURES)

    def _shared_events(self) -> Iterator[Metric]:
        farm, events = self._board.config.farm.name, {event.kind: event for event in self._board.shared_events()}
        text = "How many turbines share an event; 0 while there is none. `kind` is that of their own alarms."
        sizes = GaugeMetricFamily("turbine_monitor_shared_event_turbines", text, labels=("farm", "event", "kind"))
        text = "1 while the turbine is part of a shared event."
        members = GaugeMetricFamily("turbine_in_shared_event", text, labels=("farm", "turbine", "event", "kind"))
        for name, sort in SORTS.items():
            turbines = events[name].turbines if name in events else ()
            sizes.add_metric((farm, name, sort.alarm_kind), len(turbines))
            for turbine in turbines:
                members.add_metric((farm, turbine, name, sort.alarm_kind), 1)
        yield sizes
        yield members

    def _clocks(self) -> Iterator[Metric]:
        """A turbine whose every sample is set aside has no status, so its offset is not among a turbine's series."""
        board = self._board
        text = "How far the turbine's timestamps are ahead of this computer; 0 while its clock seems right."
        offsets = GaugeMetricFamily("turbine_clock_offset_seconds", text, labels=("farm", "turbine"))
        names = {status.name for status in board.turbines}
        for name, offset_ms in board.clock_offsets.items():
            if not offset_ms and name not in names:  # it has been renamed or removed
                continue
            offsets.add_metric((board.config.farm.name, name), offset_ms / 1000)
        yield offsets
        held = GaugeMetricFamily(
            "turbine_monitor_set_aside_samples", "Samples kept out for their timestamps.", labels=("reason",)
        )
        for reason, totals in board.set_aside.items():
            held.add_metric((reason,), totals.samples)
        yield held
        yield CounterMetricFamily(
            "turbine_monitor_set_aside_discarded_total",
            "Set-aside samples that were discarded to make room.",
            value=sum(totals.discarded for totals in board.set_aside.values()),
        )


_OUTCOMES = ("stored", "refused", "ignored")
_REFUSALS = (
    "malformed",
    "too_large",
    "too_deep",
    "wild_time",
    "name_too_long",
    "too_many_turbines",
    "wrong_topic",
    "unknown_alias",
)
_DROPS = ("duplicate", "late", "wild", "too_many_turbines")
_FAILURES = ("unreachable", "lost", "tls", "login", "subscription", "publish", "protocol", "refused")


def _counter(name: str, text: str, label: str, counts: Counter[str], values: tuple[str, ...]) -> Metric:
    """Every label value is there from the start, so that `increase` sees its first event."""
    family = CounterMetricFamily(f"turbine_monitor_{name}_total", text, labels=(label,))
    for value in values:
        family.add_metric((value,), counts[value])
    return family
