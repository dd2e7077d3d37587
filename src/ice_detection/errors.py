"""The one error that a user is expected to see."""


class InputError(ValueError):
    """Unusable input or arguments. The message names the file, the place and the remedy."""
