"""Templates, always autoescaped: a turbine's name is text wherever it stands."""

import re
from contextvars import ContextVar
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from monitor import __version__
from monitor.records import FLAG_NAMES, amount_text, iso
from monitor.render.order import natural_key

_PACKAGE = Path(__file__).parents[1]
# Each study keeps its own templates. They are all found by file name alone, so no two may share one.
_FOLDERS = [_PACKAGE / "render/templates", _PACKAGE / "web/templates", *sorted(_PACKAGE.glob("studies/*/templates"))]
_ENVIRONMENT = Environment(
    loader=FileSystemLoader(_FOLDERS),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
# The time zone of the page that is being rendered. Imported macros see it too, unlike a template's values.
_ZONE = ContextVar("zone", default="UTC")
_MINUTE = "%Y-%m-%d %H:%M"
_UTC_IN_TEXT = re.compile(r"\b\d{4}-\d\d-\d\d \d\d:\d\d UTC\b")


def _local(time_ms: float, pattern: str = _MINUTE) -> str:
    return datetime.fromtimestamp(time_ms // 1000, ZoneInfo(_ZONE.get())).strftime(pattern)


def _local_text(text: str) -> str:
    """A message, with the UTC times in it put on the farm's clock."""

    def converted(match: re.Match[str]) -> str:
        try:
            return _local(datetime.strptime(match[0], f"{_MINUTE} UTC").replace(tzinfo=UTC).timestamp() * 1000)
        except (ValueError, OverflowError):
            return match[0]

    return _UTC_IN_TEXT.sub(converted, text)


def _code_spans(text: str) -> Markup:
    """A message as text, with the commands and settings between its backticks set as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(_local_text(text)))))


_ENVIRONMENT.filters.update(local=_local, local_text=_local_text, code_spans=_code_spans)
_ENVIRONMENT.filters["natural"] = lambda names: sorted(names, key=natural_key)
_ENVIRONMENT.filters["signed"] = lambda value: f"{round(value, 1) + 0.0:+.1f}".replace("-", "\N{MINUS SIGN}")
_ENVIRONMENT.filters["minute"] = lambda time: iso(time)[:16].replace("T", " ")
_ENVIRONMENT.filters["whole"] = amount_text
_ENVIRONMENT.filters["words"] = lambda name: str(name).replace("_", " ")
_ENVIRONMENT.globals.update(version=__version__, flag_names=FLAG_NAMES)


def render(template: str, **values: Any) -> str:
    """The page. Its `local` and `local_text` filters give times in `zone` if that is among the values, or else UTC."""
    before = _ZONE.set(values.setdefault("zone", "UTC"))
    try:
        return _ENVIRONMENT.get_template(template).render(**values)
    finally:
        _ZONE.reset(before)
