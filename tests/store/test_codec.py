from dataclasses import dataclass, field

import numpy as np
import pytest

from monitor.records import SIGNALS, Period, Samples
from monitor.store import codec, layout
from monitor.store.codec import decode, encode, stored_fields
from monitor.store.packing import pack, unpack
from tests.synthetic import series


@pytest.mark.parametrize("kind", layout.STORED_NAMES, ids=lambda kind: kind.__name__)
def test_every_stored_name_has_its_field(kind):
    assert {entry.partition("=")[0] for entry in layout.STORED_NAMES[kind].split()} <= stored_fields(kind).keys()


def test_a_class_and_its_fields_can_be_renamed_reordered_and_added_to(monkeypatch):
    @dataclass
    class Stretch:
        why: str
        end: int
        begins: int
        notes: list[str] = field(default_factory=list)

    monkeypatch.setitem(layout.STORED_NAMES, Stretch, "start=begins end reason=why")
    stretch = decode(encode(Period(1, 2, "blades")), Stretch)
    assert stretch == Stretch("blades", 2, 1)
    assert unpack(encode(stretch)) == {"start": 1, "end": 2, "reason": "blades", "notes": []}


def test_a_field_that_is_renamed_without_the_layout_is_refused(monkeypatch):
    @dataclass
    class Stretch:
        begins: int = 0

    monkeypatch.setitem(layout.STORED_NAMES, Stretch, "start")
    with pytest.raises(TypeError, match="no field for the stored name 'start'"):
        encode(Stretch())


def test_a_stored_name_that_is_not_known_is_not_passed_over():
    with pytest.raises(ValueError, match="has 'author', which this release does not know"):
        decode(pack({"start": 1, "end": 2, "reason": "", "author": "someone"}), Period)


def test_samples_are_read_by_name_after_a_signal_is_added_in_any_place(monkeypatch):
    raw = encode(series([1, 2], power_kw=[5, 6], pitch_deg=3))
    signals = ("oil_c", *SIGNALS)
    monkeypatch.setattr(codec, "SIGNALS", signals)
    columns = dict(zip(signals, decode(raw, Samples).values.T, strict=True))
    assert {name: values.tolist() for name, values in columns.items() if np.isfinite(values).any()} == {
        "power_kw": [5, 6],
        "pitch_deg": [3, 3],
    }
