"""The simulator's node, and what starts and isolates nodes for the demo and the tests."""
