"""Prometheus's alert rules as Grafana's, in the format of its provisioning files."""

from typing import Any, Literal

from grafana_foundation_sdk.builders import alerting, expr
from grafana_foundation_sdk.models.alerting import RelativeTimeRange

from deploy.grafana.source.queries import PROMETHEUS_UID, at_end

_COMPARISONS: dict[str, Literal["gt", "lt"]] = {">": "gt", "<": "lt"}


def provisioning(groups: list[dict[str, Any]]) -> dict[str, object]:
    common = {"orgId": 1, "folder": "Turbine monitor", "interval": "1m"}
    return {
        "apiVersion": 1,
        "groups": [common | {"name": group["name"], "rules": _paging(group["rules"])} for group in groups],
    }


def _paging(rules: list[dict[str, Any]]) -> list[dict[str, object]]:
    """A rule of no severity only feeds Alertmanager's inhibition, which Grafana's provisioning lacks."""
    return [_rule(rule) for rule in rules if rule["labels"]["severity"] != "none"]


def _rule(source: dict[str, Any]) -> dict[str, object]:
    """The comparison is Grafana's, so that a healthy series shows as normal and not as missing."""
    query, sign, limit = source["expr"].rsplit(" ", 2)
    evaluator = expr.ExprTypeThresholdConditionsEvaluator().type(_COMPARISONS[sign]).params([float(limit)])
    threshold = (
        expr.TypeThreshold().expression("A").conditions([expr.ExprTypeThresholdConditions().evaluator(evaluator)])
    )
    steps = (("A", PROMETHEUS_UID, at_end(query), 600), ("B", "__expr__", threshold, 0))
    rule = (
        alerting.Rule(source["alert"])
        .uid(source["alert"])
        .condition("B")
        .for_val(source.get("for", "0s"))
        # MonitorDown covers a daemon that has gone.
        .no_data_state("OK")
        .exec_err_state("Error")
        .labels(source["labels"])
        # Provisioning expands no variables in annotations, so their `$` stays single.
        .annotations(source["annotations"])
    )
    for name, uid, model, seconds in steps:
        step = alerting.Query(name).datasource_uid(uid).model(model.ref_id(name))
        rule.with_query(step.relative_time_range(RelativeTimeRange(seconds, 0)))
    # The SDK builds the HTTP API's form. In a file, these belong to the group.
    return {
        key: value for key, value in rule.build().to_json().items() if key not in ("folderUID", "orgID", "ruleGroup")
    }
