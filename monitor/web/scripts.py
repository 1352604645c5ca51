"""The two scripts that draw plots: plotly.js from the installed package, and our own `static/plots.js`."""

import base64
import gzip
import hashlib
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from monitor.errors import InputError
from monitor.web.http import Reply, Route

_LIBRARY, _OURS = "static/plotly.min.js", "static/plots.js"
# A script's address changes with its content, so a browser may keep it for a year.
_KEEP = {"Cache-Control": "private, max-age=31536000, immutable"}
# The higher levels take twice as long, to save a twentieth.
_GZIP_LEVEL = 4


def script_routes() -> dict[str, Route]:
    """Each script is read when it is first asked for, so a daemon that nobody looks at is spared its memory."""
    return {f"/{_LIBRARY}": lambda _: _reply(_LIBRARY), f"/{_OURS}": lambda _: _reply(_OURS)}


def script_links() -> list[str]:
    """For a page of the daemon. They are relative, so that they work under any prefix of a reverse proxy."""
    return [f"{name}?v={_version(name)}" for name in (_LIBRARY, _OURS)]


def embedded_scripts() -> dict[str, str]:
    """For a file that works offline: the `library` gzipped and in base64, and `ours`, which unpacks it."""
    return {"library": base64.b64encode(_gzipped(_LIBRARY)).decode(), "ours": _path(_OURS).read_text(encoding="utf-8")}


def _reply(name: str) -> Reply:
    return Reply(_path(name).read_bytes(), "text/javascript; charset=utf-8", headers=_KEEP, gzipped=_gzipped(name))


@cache
def _gzipped(name: str) -> bytes:
    return gzip.compress(_path(name).read_bytes(), _GZIP_LEVEL, mtime=0)


@cache
def _version(name: str) -> str:
    return hashlib.sha256(_path(name).read_bytes()).hexdigest()[:12]


def _path(name: str) -> Path:
    if name == _OURS:
        return Path(__file__).parent / name
    # This finds the package without running any of its Python.
    package = find_spec("plotly")
    if package and package.origin and (path := Path(package.origin).parent / "package_data/plotly.min.js").is_file():
        return path
    raise InputError("plots need plotly.min.js from the Python package plotly; run `pip install --upgrade plotly`")
