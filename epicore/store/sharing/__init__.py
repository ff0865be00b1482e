"""A run's results for other people and programs."""
