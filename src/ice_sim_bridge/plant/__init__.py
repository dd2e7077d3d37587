"""The simulated aircraft: JSBSim with wind, ice, faults and servos."""
