"""Whatever has been released is still there."""

import pytest

from tests.released import listing
from tests.released.sections import SECTIONS


@pytest.mark.parametrize("section", SECTIONS)
def test_nothing_released_is_broken(section):
    released = listing.read()[section]
    if problems := listing.broken(released, set(SECTIONS[section](released))):
        pytest.fail("\n".join([f"[{section}] of {listing.RELEASED.name}:", *problems]), pytrace=False)


def test_every_section_is_checked_and_none_is_empty():
    assert {name for name, items in listing.read().items() if items} == set(SECTIONS)
