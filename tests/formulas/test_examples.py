"""Every formula says what it returns, with an example. tests/test_docs.py runs the examples."""

import doctest
import importlib
import inspect
import pkgutil

import pytest

from sfcflux import formulas

NAMES = [module.name for module in pkgutil.iter_modules(formulas.__path__)]


@pytest.mark.parametrize("name", NAMES)
def test_every_public_function_has_an_example_of_itself(name):
    module = importlib.import_module(f"sfcflux.formulas.{name}")
    functions = [
        function
        for label, function in inspect.getmembers(module, inspect.isfunction)
        if function.__module__ == module.__name__ and not label.startswith("_")
    ]
    assert functions
    for function in functions:
        examples = doctest.DocTestParser().get_examples(function.__doc__ or "")
        assert any(f"{function.__name__}(" in e.source and e.want for e in examples), function
