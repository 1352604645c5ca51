"""Read a config file, and turn whatever is wrong with it into one message."""

import codecs
import difflib
from pathlib import Path
from typing import Any, get_args

import yaml
from pydantic import BaseModel, ValidationError

from monitor.config.settings import Config
from monitor.errors import InputError


def load_config(path: Path | None) -> Config:
    """The config in `path`, or the defaults. Relative paths in it start at the file's folder."""
    if path is None:
        return Config()
    text = _read(path)
    lines: dict[tuple[str, ...], int] = {}
    try:
        root = yaml.compose(text, Loader=yaml.SafeLoader)
        document = (root and _plain(root, (), lines, path)) or {}
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{path}, line {line}: not valid YAML: {_hint(text, line) or error.problem}") from None
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{path}: not valid YAML: {str(error).splitlines()[0]}") from None
    if not isinstance(document, dict):
        raise InputError(f"{path}: expected keys such as 'farm:' and 'mqtt:' at the top level")
    given = {key: value for key, value in document.items() if value is not None or key not in Config.model_fields}
    try:
        config = Config.model_validate(given)
    except ValidationError as error:
        raise InputError("\n".join(_explain(problem, lines, path) for problem in error.errors())) from None
    try:
        return _anchored(config, path.resolve().parent)
    except RuntimeError:
        raise InputError(f"{path}: a path starts with '~', and that home folder is unknown") from None


def _read(path: Path) -> str:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the config {path}: {error.strerror}") from None
    try:
        if raw[:4] in (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE):
            return raw.decode("utf-32")
        return raw.decode("utf-16" if raw[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text; save the file as UTF-8") from None


def _hint(text: str, line: int) -> str | None:
    """What an editor does not show. The parser may stumble a line after it."""
    for number, content in list(enumerate(text.split("\n"), 1))[max(line - 2, 0) : line]:
        if "\xa0" in content:
            return f"line {number} has a non-breaking space; use a plain one"
        if number == line and "\t" in content:
            return "it has a tab; use spaces"
    return None


def _plain(node: yaml.Node, place: tuple[str, ...], lines: dict[tuple[str, ...], int], path: Path) -> Any:
    """Scalars stay text until a key's own type reads them, so a turbine named 010 or NO keeps its name."""
    if isinstance(node, yaml.SequenceNode):
        return [_plain(item, (*place, str(index)), lines, path) for index, item in enumerate(node.value)]
    if not isinstance(node, yaml.MappingNode):
        return None if node.tag.endswith(":null") else node.value
    mapping: dict[str, Any] = {}
    merged: dict[str, Any] = {}
    for key_node, value_node in node.value:
        key, line = str(key_node.value), key_node.start_mark.line + 1
        sources = value_node.value if isinstance(value_node, yaml.SequenceNode) else [value_node]
        if key_node.tag.endswith(":merge") and all(isinstance(s, yaml.MappingNode) for s in sources):
            for source in reversed(sources):
                merged |= _plain(source, place, lines, path)
            continue
        if key in mapping:
            raise InputError(f"{path}, line {line}: {'.'.join((*place, key))} is set twice")
        lines[(*place, key)] = line
        mapping[key] = _plain(value_node, (*place, key), lines, path)
    return merged | mapping


def _explain(problem: Any, lines: dict[tuple[str, ...], int], path: Path) -> str:
    place = tuple(str(part) for part in problem["loc"])
    line = next((lines[place[:n]] for n in range(len(place), 0, -1) if place[:n] in lines), None)
    cause = problem["msg"].removeprefix("Value error, ")
    if problem["type"] == "extra_forbidden":
        known = _keys_at(place[:-1])
        close = difflib.get_close_matches(place[-1], known, n=1)
        cause = f"unknown key; did you mean {close[0]}?" if close else f"unknown key; known: {', '.join(known)}"
    elif problem["type"] in ("model_type", "dict_type"):
        cause = "expected keys and values under it"
    elif problem["input"] is None:
        cause = "has no value; give one or remove the key"
    elif problem["type"].startswith("datetime_"):
        cause = f"write a date such as 2015-01-31 or 2015-01-31T00:00:00Z, not {problem['input']!r}"
    elif problem["type"].startswith("date_"):
        cause = f"write a date such as 2015-01-31, not {problem['input']!r}"
    elif problem["type"] in ("int_parsing", "float_parsing", "bool_parsing"):
        cause = f"{cause.split(',')[0]}, not {problem['input']!r}"
    where = f"{path}, line {line}" if line else str(path)
    return f"{where}: {'.'.join(place)}: {cause}" if place else f"{where}: {cause}"


def _keys_at(place: tuple[str, ...]) -> list[str]:
    section: type[BaseModel] = Config
    for key in place:
        if field := section.model_fields.get(key):
            for kind in (field.annotation, *get_args(field.annotation)):
                if isinstance(kind, type) and issubclass(kind, BaseModel):
                    section = kind
    return list(section.model_fields)


def _anchored(section: Any, folder: Path) -> Any:
    """The same settings with every path made absolute."""
    if isinstance(section, Path):
        return folder / section.expanduser()
    if isinstance(section, list):
        return [_anchored(item, folder) for item in section]
    if not isinstance(section, BaseModel):
        return section
    changed = {key: new for key, old in section if (new := _anchored(old, folder)) != old}
    return section.model_copy(update=changed)
