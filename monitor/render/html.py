"""Templates, always autoescaped: a turbine's name is text wherever it stands."""

from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from monitor import __version__
from monitor.records import FLAG_NAMES, iso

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
_ENVIRONMENT.filters["minute"] = lambda time: iso(time)[:16].replace("T", " ")
_ENVIRONMENT.filters["whole"] = lambda value: f"{value:,.0f}"
_ENVIRONMENT.filters["words"] = lambda name: str(name).replace("_", " ")
_ENVIRONMENT.globals.update(version=__version__, flag_names=FLAG_NAMES)


def render(template: str, **values: Any) -> str:
    return _ENVIRONMENT.get_template(template).render(**values)
