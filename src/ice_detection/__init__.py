"""Onboard icing and fault detection for small fixed-wing UAVs."""
