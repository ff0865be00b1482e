"""Files of dated test results."""
