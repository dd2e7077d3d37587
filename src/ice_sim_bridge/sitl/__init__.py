"""The JSBSim plant as lock-step physics for a real ArduPlane or PX4."""
