"""Migrations, transforms, views and queries."""
