"""From typed rows to contacts, with an account of every row."""
