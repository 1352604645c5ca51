"""Noticing that the config has changed under stored models."""

import json
import logging
from typing import Any

from monitor.config import Config
from monitor.engine.engine import Engine
from monitor.errors import InputError
from monitor.records import SIGNALS

log = logging.getLogger(__name__)


def fingerprint(config: Config) -> dict[str, dict[str, Any]]:
    """The settings that models depend on, by what a change calls for."""
    alarms = config.alarms.model_dump(include={"run_length_days", "large_loss_pct", "small_loss_pct", "peers"})
    return {
        "refuse": {"window.minutes": config.window.minutes, "farm.elevation_m": config.farm.elevation_m},
        "refit": {"farm.cut_in_ms": config.farm.cut_in_ms, **{f"alarms.{key}": value for key, value in alarms.items()}},
        "warn": {
            "farm.met_mast": config.farm.met_mast,
            "baseline.until": config.baseline.until and config.time_ms(config.baseline.until),
            **{f"columns.{signal}": config.columns.get(signal) for signal in SIGNALS},
            **{f"units.{signal}": config.units.get(signal) for signal in SIGNALS},
        },
    }


def reconcile(stored: str, config: Config, engine: Engine) -> None:
    """Compare with the fingerprint that was `stored`, and mark the models that must be fitted again."""
    before, now = json.loads(stored or "{}"), fingerprint(config)
    changed = {
        action: [key for key, value in values.items() if before.get(action, {}).get(key, value) != value]
        for action, values in now.items()
    }
    for key in changed["refuse"] if engine.turbines else ():
        raise InputError(
            f"{key} is {now['refuse'][key]:g}, but the state in {config.state_dir} was made with "
            f"{before['refuse'][key]:g}, and its baselines would be wrong. Set it back, or use a new state_dir "
            "and `baseline import`"
        )
    if changed["warn"] and any(turbine.model for turbine in engine.turbines):
        advice = "the baselines were learned under the old settings; reset them if the data now means something else"
        log.warning("config changed", extra={"keys": changed["warn"], "advice": advice})
    for turbine in engine.turbines:
        if turbine.model and not turbine.state.baseline.stale:
            rated_kw = config.rated_power_kw(turbine.name)
            rerated = rated_kw is not None and rated_kw != turbine.model.reference.rated_kw
            if keys := changed["refit"] + ["rated_power_kw"] * rerated:
                turbine.state.baseline.stale = True
                advice = "the model is fitted again at the next day's start"
                log.warning("config changed", extra={"keys": keys, "turbine": turbine.name, "advice": advice})
