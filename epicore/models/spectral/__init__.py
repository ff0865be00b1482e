"""Thresholds and what follows from the leading eigenvalue of the linearised models."""
