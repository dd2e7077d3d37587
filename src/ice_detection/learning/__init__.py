"""The aircraft model from flight data, and the baseline of the present flight."""
