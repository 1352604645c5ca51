"""Records to bytes and back, under the names that `layout` gives them."""

from dataclasses import fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, NamedTuple, TypeVar, Union, get_args, get_origin, get_type_hints

import msgspec
import numpy as np

from monitor.records import SIGNALS, Floats, component_of
from monitor.store import layout
from monitor.store.packing import compressed, pack, unpack

Record = TypeVar("Record")
# Rows. Tuning: a shorter column would hardly shrink.
_WORTH_COMPRESSING = 32


class _Field(NamedTuple):
    name: str
    kind: Any
    is_signal_table: bool


def encode(record: object) -> bytes:
    return pack(_plain(record))


def decode(raw: bytes, kind: type[Record]) -> Record:
    """Raises `ValueError` or `TypeError` for what is no such record. No stored name is passed over."""
    return _built(unpack(raw), kind)


@cache
def stored_fields(kind: type) -> dict[str, _Field]:
    """A record's fields, by their stored names."""
    hints = get_type_hints(kind)
    stored_as = {one.name: one.name for one in fields(kind)}
    if (kind, "values") in layout.SIGNAL_TABLES:
        del stored_as["watched"]  # the stored table names its columns
    for entry in layout.STORED_NAMES.get(kind, "").split():
        stored, _, field = entry.partition("=")
        if (field or stored) not in stored_as:
            raise TypeError(f"{kind.__name__} has no field for the stored name {stored!r}; see store/layout.py")
        stored_as[field or stored] = stored
    return {
        stored: _Field(name, hints[name], (kind, name) in layout.SIGNAL_TABLES) for name, stored in stored_as.items()
    }


def _plain(value: Any) -> Any:
    if isinstance(value, float | int | str | np.ndarray):
        return value
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if not is_dataclass(value):
        return value
    kind: type = type(value)
    plain = {
        stored: _by_signal(value) if field.is_signal_table else _plain(getattr(value, field.name))
        for stored, field in stored_fields(kind).items()
    }
    return _with_columns_compressed(plain) if kind in layout.COMPRESSED else plain


def _with_columns_compressed(plain: Any) -> Any:
    if isinstance(plain, dict):
        return {key: _with_columns_compressed(item) for key, item in plain.items()}
    is_column = isinstance(plain, np.ndarray) and plain.ndim == 1 and plain.itemsize == 8
    return compressed(plain) if is_column and len(plain) >= _WORTH_COMPRESSING else plain


def _built(plain: Any, kind: Any) -> Any:
    if isinstance(plain, np.ndarray) or type(plain) is kind:
        return plain
    if is_dataclass(kind):
        return _record(plain, kind)
    origin, parts = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType) and len(parts) == 2 and parts[1] is NoneType:
        return None if plain is None else _built(plain, parts[0])
    if origin is list:
        return [_built(item, parts[0]) for item in msgspec.convert(plain, list)]
    if origin is dict:
        return {_built(key, parts[0]): _built(item, parts[1]) for key, item in msgspec.convert(plain, dict).items()}
    return msgspec.convert(plain, kind)


def _record(plain: Any, kind: Any) -> Any:
    known = stored_fields(kind)
    values: dict[str, Any] = {}
    for stored, value in msgspec.convert(plain, dict).items():
        if stored not in known:
            raise ValueError(f"a stored {kind.__name__} has {stored!r}, which this release does not know")
        field = known[stored]
        if field.is_signal_table:
            values[field.name], values["watched"] = _signal_table(value)
        else:
            values[field.name] = _built(value, field.kind)
    return kind(**values)


def _by_signal(record: Any) -> dict[str, Floats]:
    """Signals that have no value are left out, but for the first, which gives the number of rows."""
    columns = zip((*SIGNALS, *record.watched), record.values.T, np.isnan(record.values).all(axis=0), strict=True)
    return {name: values for name, values, is_empty in columns if name == SIGNALS[0] or not is_empty}


def _signal_table(columns: dict[str, Floats]) -> tuple[Floats, tuple[str, ...]]:
    """The table, and the watched temperatures in it."""
    watched = tuple(filter(component_of, columns))
    signals = (*SIGNALS, *watched)
    table = np.full((len(next(iter(columns.values()))), len(signals)), np.nan)
    for name, values in columns.items():
        if name not in signals:
            raise ValueError(f"stored samples have the signal {name!r}, which this release does not know")
        table[:, signals.index(name)] = values
    return table, watched
