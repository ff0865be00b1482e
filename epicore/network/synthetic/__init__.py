"""A synthetic country."""
