"""An outbreak under way: from a graph, test results and settings to tables."""
