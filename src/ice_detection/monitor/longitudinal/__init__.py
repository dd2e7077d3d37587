"""The checks for ice, and of the motor, the elevator and the pitot."""
