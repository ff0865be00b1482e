"""Compiled loops over plain arrays. Their callers do the checking."""
