"""The failures that are the data's, not the program's, and so need no traceback."""


class InputError(ValueError):
    """A file or setting cannot be used. The message names it, the cause and the cure."""


class NotEnoughData(ValueError):
    """A patient has too little data for a step. The workflow skips them and goes on."""
