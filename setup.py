"""Finds the packages, which pyproject.toml cannot do for folders that install under other names."""

from setuptools import find_packages, setup

found = find_packages(include=["epicore*", "flows*", "sql"])
setup(packages=[name if name.startswith("epicore") else f"epicore.{name}" for name in found])
