"""Kernels of belief propagation: the CB model with test results as evidence."""
