"""The jobs of each analysis."""
