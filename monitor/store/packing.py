"""Plain values and NumPy arrays as MessagePack. Never pickle: reading a state file runs no code."""

from typing import Any

import msgspec
import numpy as np

from monitor.store.compression import compress, decompress

# The MessagePack extension type of an array. It holds the array's type, its shape and its bytes.
_ARRAY = 1
# And that of a column of eight-byte numbers, which holds what `compress` returns.
_COMPRESSED = 2


def pack(plain: object) -> bytes:
    return _ENCODER.encode(plain)


def unpack(raw: bytes) -> Any:
    return _DECODER.decode(raw)


def compressed(column: np.ndarray) -> object:
    """What `pack` stores compressed, and `unpack` gives back as the array."""
    return msgspec.msgpack.Ext(_COMPRESSED, msgspec.msgpack.encode(compress(column)))


def array_from(dtype: str, shape: list[int], raw: bytes) -> np.ndarray:
    return np.frombuffer(raw, dtype=dtype).reshape(shape).copy()


def _pack_numpy(value: object) -> object:
    if isinstance(value, np.ndarray):
        return msgspec.msgpack.Ext(_ARRAY, msgspec.msgpack.encode((value.dtype.str, value.shape, value.tobytes())))
    if isinstance(value, np.generic):
        return value.item()
    raise TypeError(f"cannot store a {type(value).__name__}")


def _unpack_array(code: int, data: memoryview) -> np.ndarray:
    if code == _COMPRESSED:
        return decompress(*msgspec.msgpack.decode(data))
    if code != _ARRAY:
        raise ValueError(f"unknown extension type {code}")
    return array_from(*msgspec.msgpack.decode(data))


_ENCODER = msgspec.msgpack.Encoder(enc_hook=_pack_numpy)
_DECODER = msgspec.msgpack.Decoder(ext_hook=_unpack_array)
