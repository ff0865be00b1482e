"""A seeded, synthetic year of German cattle trade. No holding or movement in it is real."""

from epicore.network.synthetic.country import Country
from epicore.network.synthetic.generate import generate_country

__all__ = ["Country", "generate_country"]
