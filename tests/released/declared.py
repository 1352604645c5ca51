"""The items that need no data: commands, config keys and the Python API."""

import ast
import inspect
import re
import textwrap
from functools import partial

import typer
from pydantic import ValidationError

from monitor import models
from monitor.cli import app
from monitor.config import Config
from tests.released.listing import item, listed_after, need

NONSENSE = "xyzzy"
# Accepted under `units`, though no message offers them.
UNIT_SPELLINGS = {"celsius", "kelvin", "fahrenheit", "percent", "mbar", "degrees", "°", "°C", "°F", "°K"}
PUBLIC_SPECIAL_METHODS = ("__call__", "__len__", "__iter__", "__getitem__")


def accepted(refusal, candidates):
    """Those of `candidates`, and of the words in the refusal of nonsense, for which `refusal` gives no message.

    The message only suggests new values, so rewording it loses no released one.
    """
    offered = re.findall(r"[^\s,;:'\"]+", refusal(NONSENSE) or "")
    return [word for word in sorted({*candidates, *offered}) if not refusal(word)]


def commands(released):
    return _command("turbine-monitor", typer.main.get_command(app), released)


def _command(path, command, released):
    yield path
    context = typer.Context(command)
    arguments = [one for one in command.params if one.param_type_name == "argument"]
    for position, argument in enumerate(arguments, 1):
        name = item(path, f"argument {position}: {(argument.metavar or argument.name).strip('[].').upper()}")
        yield need(name, argument.required)
        if argument.nargs == -1:
            yield item(name, "repeatable")
    for option in command.get_params(context):
        if option.param_type_name == "option":
            yield from _option(path, option, context, released)
    subcommands = getattr(command, "commands", {})
    if subcommands and command.invoke_without_command:
        yield item(path, "runs without a subcommand")
    for name, subcommand in subcommands.items():
        yield from _command(item(path, name), subcommand, released)


def _option(command, option, context, released):
    spellings = [item(command, spelling) for spelling in (*option.opts, *option.secondary_opts)]
    already_required = any(need(path, True) in released for path in spellings)
    for path in spellings:
        # A further spelling of a required option asks nothing more of anyone.
        further = already_required and need(path, True) not in released
        yield need(path, option.required and not further)
        yield item(path, "flag" if option.is_flag else f"takes {option.nargs}")
        if option.multiple:
            yield item(path, "repeatable")
        usage, _ = option.get_help_record(context) or ("", "")
        offered = re.findall(r"[\w-]+(?=\|)|(?<=\|)[\w-]+", usage)
        for value in {*offered, *listed_after(item(path, "value "), released)}:
            try:
                option.process_value(context, [value] if option.multiple else value)
            except typer.BadParameter:
                continue
            yield item(path, f"value {value}")


def config(released):
    schema = Config.model_json_schema()
    yield "config"
    yield from _keys("config", schema, schema["$defs"])

    def signals(path, settings):
        return accepted(lambda name: _config_refusal(settings(name)), listed_after(item(path, "signal "), released))

    path = item("config", "window", "on_change")
    for name in signals(path, lambda name: {"window": {"on_change": [name]}}):
        yield item(path, f"signal {name}")
    path = item("config", "columns")
    for name in signals(path, lambda name: {"columns": {name: "Column"}}):
        yield item(path, f"signal {name}")
        prefix = item("config", "units", name, "unit ")
        units = accepted(partial(_unit_refusal, name), UNIT_SPELLINGS | listed_after(prefix, released))
        yield from (prefix + unit for unit in units)
    for switch in ("true", "false"):
        if not _config_refusal({"mqtt": {"tls": switch}}):
            yield item("config", "mqtt", "tls", f"value {switch}")


def _keys(path, schema, definitions):
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]]
    for value in schema.get("enum", [schema["const"]] if "const" in schema else []):
        yield item(path, f"value {value}")
    for key, inner in schema.get("properties", {}).items():
        yield need(item(path, key), key in schema.get("required", ()))
        yield from _keys(item(path, key), inner, definitions)
    if isinstance(inner := schema.get("additionalProperties"), dict):
        yield item(path, "{name}")
        yield from _keys(item(path, "{name}"), inner, definitions)
    for keyword in ("anyOf", "oneOf", "allOf"):
        for inner in schema.get(keyword, ()):
            yield from _keys(path, inner, definitions)


def _config_refusal(settings):
    try:
        Config.model_validate(settings)
    except ValidationError as error:
        return " ".join(problem["msg"] for problem in error.errors())
    return None


def _unit_refusal(signal, unit):
    return _config_refusal({"units": {signal: unit}})


def python_api(_released):
    for name in models.__all__:
        yield from public_object(name, getattr(models, name))


def public_object(name, thing):
    yield from _signature(f"{name}()", inspect.signature(thing).parameters.values())
    if not inspect.isclass(thing):
        return
    for member in dir(thing):
        if member.startswith("_") and member not in PUBLIC_SPECIAL_METHODS:
            continue
        value = getattr(thing, member)
        if inspect.isroutine(value):
            parameters = list(inspect.signature(value).parameters.values())
            takes_self = inspect.isfunction(inspect.getattr_static(thing, member))
            yield from _signature(f"{name}.{member}()", parameters[1:] if takes_self else parameters)
        else:
            yield f"{name}.{member}"
    yield from (f"{name}.{field}" for field in _fields(thing) if not field.startswith("_"))


def _fields(cls):
    """Those that the class or a base declares, or that their methods assign."""
    for base in cls.__mro__:
        if base.__module__.partition(".")[0] != cls.__module__.partition(".")[0]:
            continue
        yield from inspect.get_annotations(base)
        for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(base)))):
            match node:
                case ast.Attribute(value=ast.Name(id="self"), ctx=ast.Store()):
                    yield node.attr


def _signature(path, parameters):
    yield path
    for position, parameter in enumerate(parameters, 1):
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            yield item(path, "*args" if parameter.kind == parameter.VAR_POSITIONAL else "**kwargs")
            continue
        name, required = item(path, parameter.name), parameter.default is parameter.empty
        yield need(name, required)
        if parameter.kind != parameter.KEYWORD_ONLY:
            yield item(name, f"position {position}")
        if parameter.kind != parameter.POSITIONAL_ONLY:
            yield item(name, "by keyword")
        if not required:
            yield item(name, f"default {parameter.default!r}")
