"""The explorer: a local web application on the latest run. It has no model code of its own."""
