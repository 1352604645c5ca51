"""Add the current items to `released.txt`. No line is removed, and nothing is added while one is broken."""

import os
import sys

# As in the tests and the command itself. BLAS reads this when it loads.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

from tests.released import listing
from tests.released.sections import SECTIONS


def main():
    released, current, problems = listing.read(), {}, []
    for name, find in SECTIONS.items():
        items = released.get(name, set())
        current[name] = set(find(items))
        problems += [f"[{name}] {problem}" for problem in listing.broken(items, current[name])]
    if problems:
        sys.exit("\n".join([*problems, f"{listing.RELEASED.name} is unchanged."]))
    print(f"Added {listing.extend(current)} items to {listing.RELEASED.name}.")


if __name__ == "__main__":
    main()
