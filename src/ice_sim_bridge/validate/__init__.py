"""Measurements of the monitor in simulation."""
