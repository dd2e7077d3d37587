"""Forces in the plane of symmetry, and pitch: where ice, the motor, the elevator and the pitot show."""
