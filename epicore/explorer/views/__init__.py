"""The pages. Each module has `page`, which lays it out, and `connect`, which adds its callbacks."""
