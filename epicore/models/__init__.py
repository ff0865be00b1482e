"""Dynamics, thresholds and Monte Carlo simulation."""
