"""Steps in each turbine's heading and vane, found once a day for the whole farm. docs/methods.md has the method."""
