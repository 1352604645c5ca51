"""A month's report as JSON and as CSV."""

import csv
import io
import json
from typing import Any

from monitor.outputs.spreadsheet import spreadsheet_text
from monitor.studies.report.page import CAUSES


def month_json(summary: dict[str, Any]) -> str:
    """The whole summary."""
    return json.dumps(summary, indent=2, allow_nan=False) + "\n"


def month_csv(summary: dict[str, Any]) -> str:
    """A row a turbine, so that a column's sum is the farm's. What is not known is an empty cell."""
    rows = [_row(name, turbine, summary) for name, turbine in summary["turbines"].items()]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _row(name: str, turbine: dict[str, Any], summary: dict[str, Any]) -> dict[str, Any]:
    return {
        "month": summary["month"],
        "turbine": spreadsheet_text(name),
        **{key: turbine[key] for key in ("produced_kwh", "potential_kwh")},
        **{f"lost_{cause}_kwh": turbine["lost_kwh"].get(cause) for cause in CAUSES},
        **{f"availability_{key}": value for key, value in turbine["availability"].items()},
        **{key: turbine[key] for key in ("coverage_pct", "judged_pct", "potential_in_gaps_kwh")},
        **{f"neighbours_{key}": turbine["neighbours"][key] for key in ("rank", "curve_pct", "output_pct")},
        "warranted_energy_pct": turbine.get("warranted", {}).get("energy_pct"),
        "currency": spreadsheet_text(summary["currency"]),
        "produced_value": turbine.get("produced_value"),
        **{f"lost_{cause}_value": turbine.get("lost_value", {}).get(cause) for cause in CAUSES},
    }
