"""Steps in each turbine's heading and vane, found once a day for the whole farm. docs/heading.md has the method."""
