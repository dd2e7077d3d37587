"""MAVLink: the link, telemetry decoding, and the commands of ArduPilot and PX4."""
