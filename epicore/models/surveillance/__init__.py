"""Where to sample, so that outbreaks are noticed."""
