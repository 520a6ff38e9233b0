"""Every public function, class and method has a numpydoc docstring whose example runs."""

import doctest
import inspect
import re

import pytest

import stcluster

PUBLIC = {name: getattr(stcluster, name) for name in stcluster.__all__ if name != "__version__"}
for kind in (stcluster.Result, stcluster.EventStudy, stcluster.Backtest):
    for name, method in inspect.getmembers(kind, inspect.isfunction):
        if not name.startswith("_"):
            PUBLIC[f"{kind.__name__}.{name}"] = method


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name):
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {}, name, None, None)
    failed, attempted = doctest.DocTestRunner().run(test)
    assert (failed, attempted > 1) == (0, True)


@pytest.mark.parametrize("name", [name for name in PUBLIC if inspect.isfunction(PUBLIC[name])])
def test_each_parameter_and_the_return_value_are_described(name):
    before, returns, _ = inspect.getdoc(PUBLIC[name]).partition("\nReturns\n-------\n")
    described = re.findall(r"^(\w+) : .+\n    \S", before, re.MULTILINE)
    assert sorted(described) == sorted(inspect.signature(PUBLIC[name]).parameters.keys() - {"self"})
    assert returns
