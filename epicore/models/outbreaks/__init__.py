"""The course of outbreaks, by the IB and CB equations and by Monte Carlo."""
