"""The simulator's node, and the demo that flies it against the monitor's."""
