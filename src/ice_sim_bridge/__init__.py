"""The simulator, its links to autopilots, and the validation campaigns."""
