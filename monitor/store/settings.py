"""Noticing that the config has changed under stored models."""

import json
import logging
import os
from contextlib import closing
from typing import Any

from monitor.config import Config
from monitor.engine.engine import Engine
from monitor.errors import InputError
from monitor.records import SIGNALS
from monitor.store import results
from monitor.store.database import FILE_NAME, connect, get_meta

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
            **{f"watch.{component}": source for component, source in config.watch.items()},
            **{f"units.{component}": config.units.get(column) for component, column in config.watched_columns.items()},
        },
    }


def reconcile(stored: str, config: Config, engine: Engine) -> None:
    """Compare with the fingerprint that was `stored`, and mark the models that must be fitted again."""
    changed = _changed_keys(stored, config)
    if engine.turbines:
        _refuse_if_unfit(stored, config)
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


def compare_with_state(config: Config) -> list[str]:
    """What a start with this config would change. Raises `InputError` if the daemon would refuse. Writes nothing."""
    if not os.access(config.state_dir / FILE_NAME, os.R_OK):
        absent = os.access(config.state_dir, os.X_OK) and not (config.state_dir / FILE_NAME).exists()
        if absent or not os.path.lexists(config.state_dir):
            return []
        return [f"this user cannot read the state in {config.state_dir}, so the config was not compared with it"]
    with closing(connect(config.state_dir)) as db:
        if not results.names(db):
            return []
        stored = get_meta(db, "settings")
    _refuse_if_unfit(stored, config)
    changed = _changed_keys(stored, config)
    effects = {
        "refit": "any models will be fitted again",
        "warn": "reset the baselines if the data now means something else",
    }
    return [
        f"the state was made with another {', '.join(changed[action])}; {effect}"
        for action, effect in effects.items()
        if changed[action]
    ]


def _changed_keys(stored: str, config: Config) -> dict[str, list[str]]:
    before = json.loads(stored or "{}")
    return {
        action: [key for key, value in values.items() if before.get(action, {}).get(key, value) != value]
        for action, values in fingerprint(config).items()
    }


def _refuse_if_unfit(stored: str, config: Config) -> None:
    for key in _changed_keys(stored, config)["refuse"]:
        raise InputError(
            f"{key} is {fingerprint(config)['refuse'][key]:g}, but the state in {config.state_dir} was made with "
            f"{json.loads(stored)['refuse'][key]:g}, and its baselines would be wrong. Set it back, or use a new "
            "state_dir and `baseline import`"
        )
