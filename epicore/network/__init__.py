"""The temporal network and its structure."""
