"""From the database to the blocks of the page."""
