"""How a run fails."""

from ice_detection.errors import InputError


class AutopilotError(InputError):
    """The autopilot ended, fell silent or refused. Its binary and parameters are the user's input."""
