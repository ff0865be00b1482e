"""From frames to figures. Nothing here reads the database."""
