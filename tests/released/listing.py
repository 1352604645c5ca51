"""The format of `released.txt`, and what it means to keep an item of it.

An item is a path such as `replay > --out (required)`. Most items only have to be there still. Three forms differ:

- `X (required)` may become optional. A new one under a released parent breaks those who do not give it.
- `X (optional)` must stay optional.
- `X > in order: a, b` holds while `a` comes before `b`, whatever stands between them.
"""

from pathlib import Path

RELEASED = Path(__file__).with_name("released.txt")
HEADING = """\
# What has been released, an item a line. A line is never removed or changed; listing.py explains the forms.
# At a release, add what is new with: .venv/bin/python -m tests.released
"""
STEP, REQUIRED, OPTIONAL, IN_ORDER = " > ", " (required)", " (optional)", " > in order: "


def item(*steps):
    return STEP.join(steps)


def need(path, required):
    return path + (REQUIRED if required else OPTIONAL)


def in_order(path, names):
    return path + IN_ORDER + ", ".join(names)


def json_keys(path, document, names=()):
    """An item for each key at any depth. A list's members are `[]`, and a key among `names` is `{turbine}`."""
    if isinstance(document, list):
        for member in document:
            yield from json_keys(path + "[]", member, names)
    elif isinstance(document, dict):
        for key, value in document.items():
            inner = item(path, "{turbine}" if key in names else key)
            yield inner
            yield from json_keys(inner, value, names)


def listed_after(prefix, items):
    """The rest of each item that starts with `prefix`."""
    return {one.removeprefix(prefix) for one in items if one.startswith(prefix)}


def broken(released, current):
    """A sentence for each way in which `current` fails someone who relies on `released`."""
    problems = [problem for one in sorted(released) if (problem := _lost(one, current))]
    paths = {_path(one) for one in released}
    for one in sorted(current):
        parent = one.rpartition(STEP)[0]
        if one.endswith(REQUIRED) and _path(one) not in paths and parent in paths:
            problems.append(f"new, and required: {_path(one)}")
    return problems


def _path(one):
    return one.removesuffix(REQUIRED).removesuffix(OPTIONAL)


def _lost(one, current):
    path = _path(one)
    if one in current or (one.endswith(REQUIRED) and path + OPTIONAL in current):
        return None
    if path + REQUIRED in current:
        return f"no longer optional: {path}"
    if IN_ORDER in one:
        owner, _, names = one.partition(IN_ORDER)
        wanted = names.split(", ")
        for order in listed_after(owner + IN_ORDER, current):
            found = [name for name in order.split(", ") if name in wanted]
            if found == wanted:
                return None
            return f"order changed: {one}; now: {', '.join(found)}"
    return f"gone: {path}"


def read(file=RELEASED):
    """Each `[section]` with its items."""
    sections = {}
    for line in file.read_text(encoding="utf-8").splitlines():
        if line.startswith("["):
            items = sections.setdefault(line.strip("[]"), set())
        elif line and not line.startswith("#"):
            items.add(line)
    return sections


def extend(current, file=RELEASED):
    """Add the sections of `current` to the file, and return how many items were new."""
    sections = read(file)
    before = sum(map(len, sections.values()))
    for name, items in current.items():
        sections.setdefault(name, set()).update(items)
    text = HEADING
    for name, items in sections.items():
        lines = sorted(items, key=lambda one: (_path(one).split(STEP), one))
        text += "\n".join(["", f"[{name}]", *lines, ""])
    file.write_text(text, encoding="utf-8", newline="\n")
    return sum(map(len, sections.values())) - before
