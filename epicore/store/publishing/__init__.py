"""Replacing the database whole, beside analysts who have it open."""
