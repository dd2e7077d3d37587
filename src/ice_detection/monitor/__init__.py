"""Samples in, Status out."""
