"""The compiled loops of Monte Carlo."""
