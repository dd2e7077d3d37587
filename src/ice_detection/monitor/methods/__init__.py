"""The published estimators in flight: one adapter each, their shared baseline, and `suite`, which runs them."""
