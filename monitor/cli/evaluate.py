import json
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from monitor.cli.fleet import Farms, Scheduler, each_farm
from monitor.cli.options import AsJson, Files, OptionalConfig, WorkerCount

_DEFAULT = ("step:10", "step:5", "step:3", "ramp:10", "range:10", "derating:40", "anemometer:10", "farm:10")
_FAULT_HELP = (
    "A fault to inject; repeat for several, or 'none'. The size of heading and yaw is in degrees, "
    "and of overheating in kelvin. "
    f"[default: {' '.join(_DEFAULT)}]"
)
_TOGETHER_HELP = "Turbines that have the fault in one run. [default: 1, or one in eight on a farm of 16 or more]"


def evaluate(
    files: Files,
    config: OptionalConfig = None,
    fault: Annotated[list[str] | None, typer.Option(metavar="KIND:PERCENT", help=_FAULT_HELP)] = None,
    days: Annotated[float, typer.Option(min=1, help="How long a fault lasts; a ramp lasts twice as long.")] = 90,
    periods: Annotated[int, typer.Option(min=1, help="Start dates to try for each turbine.")] = 3,
    turbine: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Inject into these only.")] = None,
    together: Annotated[int | None, typer.Option(min=1, metavar="N", help=_TOGETHER_HELP)] = None,
    alone: Annotated[bool, typer.Option("--alone", help="Monitor each turbine without its peers.")] = False,
    events: Annotated[Path | None, typer.Option(metavar="FILE", help="Score against these known events.")] = None,
    as_json: AsJson = False,
    workers: WorkerCount = None,
    farms: Farms = False,
    scheduler: Scheduler = None,
) -> None:
    """Inject faults into recorded data, run the engine, and score its alarms."""
    from monitor import logs
    from monitor.cli import terminal
    from monitor.config import load_config
    from monitor.config.settings import Log
    from monitor.studies.evaluate.study import Case, Plan, evaluate_recording
    from monitor.workers import Workers

    logs.configure(Log(level="warning", format="text"))
    cases = [Case.parse(text) for text in fault or (() if events else _DEFAULT) if text != "none"]
    plan = Plan(cases, days, periods, turbine or (), alone, events and events.resolve(), together)
    if farms or scheduler:
        from monitor.fleet import evaluate_farm

        # One line a farm, as it comes, so that a farm that fails costs the others nothing.
        for _, result in each_farm(partial(evaluate_farm, plan=plan), files, config, scheduler, workers):
            _answer(result, as_json=as_json)
        return

    settings = load_config(config)
    recording = terminal.read(files, settings)
    with Workers.for_batch(workers) as pool, terminal.progress("Evaluating", 1) as advance:
        result = evaluate_recording(recording, settings, plan, pool, advance)
    _answer(result, as_json=as_json)


def _answer(result: dict[str, Any], *, as_json: bool) -> None:
    from monitor.cli import terminal
    from monitor.studies.evaluate.scoring import COLUMNS

    if as_json:
        print(json.dumps(result), flush=True)
        return
    rows, remarks = [], []
    for case in result["cases"]:
        cells = [None if case.get(key) is None else format(case[key], spec) for key, (_, spec) in COLUMNS.items()]
        rows.append([case["case"], f"{case['found']}/{case['faults']}" if case["faults"] else None, *cells])
        remarks += [f"{case['case']}: {remark}" for remark in _remarks(case)]
    terminal.out.print(
        f"{result['farm']}, {result['from'][:10]} to {result['to'][:10]}: {len(result['turbines'])} turbines"
        f"{', each alone' * result['alone']}. Faults named KIND:PERCENT are injected. Days are medians."
    )
    terminal.table(["Case", "Found", *(head for head, _ in COLUMNS.values())], rows)
    for remark in remarks:
        terminal.out.print(remark)


def _remarks(case: dict[str, Any]) -> list[str]:
    remarks = []
    if case["case"].startswith("step") and (raised := case["loss_pct_when_raised"]) is not None:
        cleared = case["loss_pct_when_cleared"]
        remarks.append(f"estimated as {raised}% when raised" + (f", {cleared}% when cleared" if cleared else ""))
    for key, unit in (("ramp_pct_when_raised", "%"), ("ramp_k_when_raised", " K")):
        if key in case:
            remarks.append("raised at " + ", ".join("never" if one is None else f"{one}{unit}" for one in case[key]))
    if "called_underperformance" in case:
        remarks.append(f"called underperformance for {case['called_underperformance']:.0%} of the time")
    if causes := case.get("causes"):
        remarks.append("cause given as " + ", ".join(f"{one['cause']} for {one['share']:.0%}" for one in causes))
    if (untouched := case.get("untouched_alarm_time")) is not None:
        remarks.append(f"should raise nothing; untouched, the same time is {untouched:.1%} in alarm")
    return remarks
