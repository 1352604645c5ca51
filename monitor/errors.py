"""The errors that are the user's to mend."""


class InputError(ValueError):
    """Bad usage, config or input. The message names the cause and the place; commands exit with 2."""


class UnavailableError(InputError):
    """The config may be right, but a port is busy or a disk is full. A starting daemon tries again."""
