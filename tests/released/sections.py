"""Each section of `released.txt`, with the function that finds its current items, given the released ones."""

from tests.released import declared, observed

SECTIONS = {
    "commands": declared.commands,
    "config": declared.config,
    "monitor.models": declared.python_api,
    "files and json": observed.files_and_json,
    "daemon": observed.daemon,
}
