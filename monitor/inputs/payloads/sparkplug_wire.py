"""The part of Sparkplug B's protobuf schema that carries samples. Other fields are skipped as unknown."""

from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError

from monitor.inputs.payloads.compression import inflate
from monitor.inputs.payloads.values import RefusedError

# Name, number and type; [] repeats. Text is declared as bytes, so that one bad name does not spoil a message.
_SCHEMA = {
    "Payload": "timestamp 1 uint64, metrics 2 Metric[], seq 3 uint64, uuid 4 bytes, body 5 bytes",
    "Metric": "name 1 bytes, alias 2 uint64, timestamp 3 uint64, datatype 4 uint32, is_historical 5 bool, "
    "is_null 7 bool, properties 9 Properties, int_value 10 uint32, long_value 11 uint64, float_value 12 float, "
    "double_value 13 double, boolean_value 14 bool, string_value 15 bytes, template_value 18 Template",
    "Properties": "keys 1 bytes[], values 2 Property[]",
    "Property": "is_null 2 bool, int_value 3 uint32, long_value 4 uint64",
    "Template": "metrics 2 Metric[], is_definition 5 bool",
}
_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}  # by data type
_BOOLEAN, _GOOD_QUALITY = 11, 192


def _payload_class() -> Any:
    """Built on import, because generated code is tied to the protobuf release that made it."""
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug.proto", syntax="proto2")
    for name, fields in _SCHEMA.items():
        message = file.message_type.add(name=name)
        for key, number, declared in map(str.split, fields.split(",")):
            field, kind = message.field.add(name=key, number=int(number)), declared.removesuffix("[]")
            field.label = field.LABEL_OPTIONAL if kind == declared else field.LABEL_REPEATED
            if kind in _SCHEMA:
                field.type, field.type_name = field.TYPE_MESSAGE, f".{kind}"
            else:
                field.type = getattr(field, f"TYPE_{kind.upper()}")
            if key.endswith("_value"):
                field.oneof_index = 0
        if "_value" in fields:
            message.oneof_decl.add(name="value")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))


_Payload = _payload_class()


def parse(payload: bytes, most_bytes: int) -> Any:
    try:
        message = _Payload.FromString(payload)
        if message.uuid != b"SPBV1.0_COMPRESSED":
            return message
        return _Payload.FromString(inflate(message.body, most_bytes))
    except DecodeError as error:
        raise RefusedError("malformed", f"not Sparkplug B: {error}") from None


def value_of(metric: Any, datatype: int) -> object:
    kind = metric.WhichOneof("value")
    if metric.is_null or kind in (None, "template_value"):
        return None
    value = getattr(metric, kind)
    if kind == "string_value":
        return value.decode(errors="replace")
    if kind in ("int_value", "long_value") and (bits := _SIGNED_BITS.get(datatype)):
        # Some encoders extend the sign to the field's width and some do not.
        half = 1 << (bits - 1)
        return (value + half) % (2 * half) - half
    return value


def is_good(metric: Any) -> bool:
    for key, quality in zip(metric.properties.keys, metric.properties.values, strict=False):
        if key == b"Quality" and not quality.is_null and (kind := quality.WhichOneof("value")):
            return bool(getattr(quality, kind) == _GOOD_QUALITY)
    return True


def rebirth_command(now_ms: int) -> bytes:
    command = _Payload(timestamp=now_ms)
    command.metrics.add(name=b"Node Control/Rebirth", timestamp=now_ms, datatype=_BOOLEAN, boolean_value=True)
    return bytes(command.SerializeToString())
