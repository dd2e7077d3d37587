"""Ice for a fixed-wing model in Gazebo Harmonic."""
