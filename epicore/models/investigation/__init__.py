"""An outbreak under way: what test results say of it, and what follows."""
