"""Figures and the HTML report, from the database alone."""
