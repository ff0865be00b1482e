"""The decorator that checks the types of a public call's network and of its switches."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from epicore.docstrings import documented
from epicore.errors import InputError
from epicore.network.checks import check_switch
from epicore.network.temporal import TemporalNetwork

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def checked_call(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Check the argument `network`, and those whose default is True or False.

    The function is also `documented`.
    """
    parameters = inspect.signature(function).parameters
    switches = {name for name, each in parameters.items() if isinstance(each.default, bool)}

    @wraps(documented(function))
    def call(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        for name, value in (*zip(parameters, arguments, strict=False), *options.items()):
            if name == "network" and not isinstance(value, TemporalNetwork):
                raise InputError(
                    f"network must be a TemporalNetwork, not {type(value).__name__}. Make one with "
                    "read_network, or with TemporalNetwork.from_arrays, from_frame or "
                    "from_networkx."
                )
            if name in switches:
                check_switch(name, value)
        return function(*arguments, **options)

    return call
