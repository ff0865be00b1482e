"""What control measures would change, and which to take."""
