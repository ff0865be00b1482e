"""SHIM."""

from epicore.pipeline.scope import register_of as register_of
from epicore.study.measures import Measures

measures_of = Measures.measures
