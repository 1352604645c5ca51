"""The notice that a heading or a vane has stepped, and what power did with it."""
