"""Parsed files on disk, so that a refresh parses only those that are new or have changed."""
