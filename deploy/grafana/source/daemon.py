"""The monitor's own health."""

from grafana_foundation_sdk.models.dashboard import Dashboard

from deploy.grafana.source import panels
from deploy.grafana.source.frame import framed
from deploy.grafana.source.queries import FARM

_JOB = f'{{job="turbine-monitor",{FARM}}}'


def _of(metric: str) -> str:
    return f"turbine_monitor_{metric}{_JOB}"


def _rate(title: str, metric: str, by: str) -> panels.Panel:
    return panels.plot(title, "cps", {"{{" + by + "}}": f"rate({_of(metric)}[$__rate_interval])"}, 8)


def dashboard() -> Dashboard:
    busy = {
        "Main process": f"rate(process_cpu_seconds_total{_JOB}[$__rate_interval])",
        "Fitting": f"rate({_of('fit_seconds_total')}[$__rate_interval])",
    }
    size = {"Memory": f"process_resident_memory_bytes{_JOB}", "State file": _of("state_size_bytes")}
    content = [
        panels.yes_or_no("Answers", f"up{_JOB}"),
        panels.yes_or_no("Connected", _of("mqtt_connected")),
        panels.yes_or_no("Ready", _of("ready")),
        panels.count("Undelivered alarms", _of("outbox_alarms"), "red"),
        panels.number("Free disk", "bytes", _of("disk_free_bytes")),
        panels.label("Release", _of("info"), "version"),
        panels.firing(FARM + ',alertname=~"Monitor.*"', 8),
        _rate("Messages", "messages_total", "outcome"),
        panels.plot("Analysis lag", "s", {"Lag": _of("analysis_lag_seconds")}, 8),
        _rate("Refused messages", "refusals_total", "reason"),
        _rate("Dropped samples", "samples_dropped_total", "reason"),
        _rate("Broker failures", "mqtt_failures_total", "reason"),
        panels.plot("Fits in the last hour", "none", {"{{outcome}}": f"increase({_of('fits_total')}[1h])"}, 8),
        panels.plot("Time busy", "percentunit", busy, 8),
        panels.plot("Size", "bytes", size, 8),
    ]
    return framed("daemon", "6h", content).build()
