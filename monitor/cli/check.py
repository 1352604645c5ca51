import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from monitor.cli.options import AsJson, OptionalConfig
from monitor.errors import InputError

if TYPE_CHECKING:
    from monitor.config import Config

OptionalFiles = Annotated[list[Path] | None, typer.Argument(metavar="[FILE...]", help="Recorded SCADA to report on.")]
NoBroker = Annotated[bool, typer.Option("--no-broker", help="Do not try the config's broker.")]


def check(
    files: OptionalFiles = None, config: OptionalConfig = None, no_broker: NoBroker = False, as_json: AsJson = False
) -> None:
    """Check a config, its state and broker, and the quality of recorded files."""
    from monitor.config import load_config

    if not files and not config:
        raise InputError("check needs files, --config, or both")
    settings = load_config(config)
    result: dict[str, Any] = {"config": config and str(config), "broker": None}
    result |= _data(files, settings) if files else {"files": [], "notes": [], "turbines": [], "warnings": []}
    result["state"] = _state(settings, only_warn=bool(files)) if config else []
    if config and not no_broker:
        result["broker"] = _broker(settings)
    broker = result["broker"]
    # Files are often checked far from the farm's network.
    result["ok"] = not broker or broker["ok"] or (bool(files) and broker["reason"] == "unreachable")
    if as_json:
        print(json.dumps(result, indent=2))
    else:
        _print(result)
    if not result["ok"]:
        raise typer.Exit(1)


def _data(files: list[Path], config: "Config") -> dict[str, Any]:
    from monitor.cli import terminal
    from monitor.inputs.files import open_recording
    from monitor.inputs.files.data_quality import findings, survey

    with terminal.progress("Reading", None):
        recording = open_recording(files, config)
        surveys = survey(recording, config)
    for signal in ("wind_speed_ms", "power_kw"):
        if not any(one.has(signal) for one in surveys):
            raise InputError(f"no row has a value of {signal}; set columns.{signal} to a column that has")
    return {
        "files": [asdict(mapping) for mapping in recording.mappings],
        "notes": recording.notes,
        "turbines": [one.summary() for one in surveys],
        "warnings": [asdict(finding) for finding in findings(surveys, recording, config)],
    }


def _state(config: "Config", *, only_warn: bool) -> list[str]:
    """Files may be checked under a config that is never meant for the daemon."""
    from monitor.store.settings import compare_with_state

    try:
        return compare_with_state(config)
    except InputError as error:
        if not only_warn:
            raise
        return [f"`run` would refuse: {error}"]


def _broker(config: "Config") -> dict[str, Any]:
    from monitor.inputs.mqtt import Link, LinkError
    from monitor.inputs.payloads import Decoder

    try:
        # No session: under the daemon's client id, this would throw the daemon off the broker.
        link = Link(config.mqtt)
        try:
            filters = link.terms.usable_filters(Decoder(config).filters, config)
            link.subscribe(filters)
        finally:
            link.close()
    except LinkError as error:
        return {"ok": False, "reason": error.reason, "message": str(error), "lacks": []}
    message = f"connected to {link.address}, subscribed to {', '.join(filters)}"
    return {"ok": True, "reason": None, "message": message, "lacks": list(link.terms.shortcomings(config).values())}


def _print(result: dict[str, Any]) -> None:
    from monitor.cli import terminal

    for note in result["notes"]:
        terminal.aside.print(note, style="dim")
    if result["config"]:
        terminal.out.print(f"Config: {result['config']} is valid.")
    for sentence in result["state"]:
        terminal.out.print(f"warning: {sentence}.")
    if result["turbines"]:
        heads = ("Turbine", "From", "To", "Rows", "Step s", "Gaps", "Dupl.", "Usable", "Baseline")
        terminal.table(heads, map(_row, result["turbines"]), text_columns=3)
    if watched := [row for turbine in result["turbines"] for row in _watched_rows(turbine)]:
        terminal.table(("Turbine", "Watched", "Median °C", "Highest °C"), watched, text_columns=2)
    # What is wrong with a whole export is said once, not once a turbine.
    alike: dict[str, list[str]] = {}
    for warning in result["warnings"]:
        alike.setdefault(f"{warning['message']}; {warning['advice']}", []).append(warning["turbine"])
    for sentence, names in alike.items():
        terminal.out.print(f"warning: {', '.join(names)}: {sentence}.")
    if broker := result["broker"]:
        if broker["ok"]:
            terminal.out.print(f"Broker: {broker['message']}.")
            for sentence in broker["lacks"]:
                terminal.out.print(f"warning: {sentence}")
        elif result["ok"]:
            terminal.out.print(f"warning: {broker['message']}; check mqtt.host and mqtt.port, or give --no-broker.")
        else:
            terminal.aside.print(f"error: {broker['message']}")


def _watched_rows(turbine: dict[str, Any]) -> list[list[object]]:
    return [
        [turbine["turbine"], component, *(f"{found[key]:.1f}" if found else "-" for key in ("median_c", "highest_c"))]
        for component, found in turbine["watched"].items()
    ]


def _row(turbine: dict[str, Any]) -> list[object]:
    return [
        turbine["turbine"],
        turbine["from"][:10],
        turbine["to"][:10],
        f"{turbine['rows']:,}",
        turbine["period_s"] and f"{turbine['period_s']:g}",
        *(f"{turbine[key]:,}" for key in ("gaps", "duplicates", "usable_windows")),
        "enough" if turbine["enough_for_baseline"] else "too few",
    ]
