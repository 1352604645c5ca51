"""The comparison passes what is added, and names what is taken away."""

from dataclasses import dataclass

import pytest

from tests.released import listing
from tests.released.declared import public_object

RELEASED = {
    "replay",
    "replay > --out (required)",
    "replay > --config (optional)",
    "chart.csv > in order: time, klf",
}


def changed(without=None, new=()):
    return listing.broken(RELEASED, RELEASED - {without} | set(new))


@pytest.mark.parametrize(
    ("without", "new"),
    [
        (None, ["replay > --quiet (optional)"]),
        (None, ["report", "report > --month (required)"]),
        ("replay > --out (required)", ["replay > --out (optional)"]),
        ("chart.csv > in order: time, klf", ["chart.csv > in order: farm, time, ratio, klf, chart"]),
    ],
)
def test_additions_pass(without, new):
    assert changed(without, new) == []


@pytest.mark.parametrize(
    ("without", "new", "problem"),
    [
        ("replay > --config (optional)", ["replay > --settings (optional)"], "gone: replay > --config"),
        ("replay > --config (optional)", ["replay > --config (required)"], "no longer optional: replay > --config"),
        (None, ["replay > --farm (required)"], "new, and required: replay > --farm"),
        (
            "chart.csv > in order: time, klf",
            ["chart.csv > in order: klf, time"],
            "order changed: chart.csv > in order: time, klf; now: klf, time",
        ),
    ],
)
def test_a_break_is_named(without, new, problem):
    assert changed(without, new) == [problem]


def test_the_loss_of_any_released_item_is_named():
    for items in listing.read().values():
        for one in items:
            assert listing.broken({one}, set()) == [
                f"gone: {one.removesuffix(' (required)').removesuffix(' (optional)')}"
            ]


@pytest.mark.parametrize(
    ("later", "problems"),
    [
        (lambda x, y=1, new=0, *, seed=0: None, []),
        (lambda x=0, y=1, seed=0: None, []),
        (lambda x, y=2, *, seed=0: None, ["gone: f() > y > default 1"]),
        (lambda x, new=0, y=1, *, seed=0: None, ["gone: f() > y > position 2"]),
        (lambda x, *, y=1, seed=0: None, ["gone: f() > y > position 2"]),
        (lambda x, /, y=1, *, seed=0: None, ["gone: f() > x > by keyword"]),
        (lambda x, y=1, *, seed=0, new: None, ["new, and required: f() > new"]),
    ],
)
def test_signatures(later, problems):
    released = set(public_object("f", lambda x, y=1, *, seed=0: None))
    assert listing.broken(released, set(public_object("f", later))) == problems


def test_a_class_has_its_fields_and_methods_and_those_of_its_bases():
    class Base:
        def fit(self):
            self.scores, self._cache = [], {}

    @dataclass
    class Model(Base):
        knots: list

    members = {one for one in public_object("Model", Model) if listing.STEP not in one}
    assert members == {"Model()", "Model.fit()", "Model.knots", "Model.scores"}


def test_json_keys_at_any_depth():
    document = {"weeks": [{"start": 1}, {"risk": {"T1": 2}}]}
    keys = {"j > weeks", "j > weeks[] > start", "j > weeks[] > risk", "j > weeks[] > risk > {turbine}"}
    assert set(listing.json_keys("j", document, ["T1"])) == keys


def test_extending_removes_no_line(tmp_path):
    (file := tmp_path / "released.txt").write_text("[a]\nold\n[b]\nkept\n")
    assert listing.extend({"a": {"new"}}, file) == 1
    assert listing.read(file) == {"a": {"old", "new"}, "b": {"kept"}}
