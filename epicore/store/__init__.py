"""The database: opening, migrating, reading and publishing."""
