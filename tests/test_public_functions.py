"""The signature and the docstring of each public function are true."""

import doctest
import inspect
import pickle
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import mcrisk

FUNCTIONS = [name for name in mcrisk.__all__ if inspect.isfunction(getattr(mcrisk, name))]
DO_NOT_COMPUTE = {"figures", "init", "load", "load_groningen_tables"}


def parameters_of(name):
    return inspect.signature(getattr(mcrisk, name)).parameters


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_parameter_is_documented_with_its_default(name):
    docstring = inspect.getdoc(getattr(mcrisk, name))
    section = re.search(r"\nParameters\n-+\n(.*?)\n\nReturns\n-+\n", docstring, re.DOTALL)[1]
    documented = dict(re.findall(r"^(\w+) : (.+)\n    \S", section, re.MULTILINE))
    assert list(documented) == list(parameters_of(name))
    for parameter in parameters_of(name).values():
        kind, _, default = documented[parameter.name].partition(", default ")
        assert (parameter.default is parameter.empty) == (not default and not kind.endswith(", optional"))
        if isinstance(parameter.default, str):
            assert default == f'"{parameter.default}"'
        elif isinstance(parameter.default, bool):
            assert default == str(parameter.default)
        elif isinstance(parameter.default, int | float):
            assert float(default) == parameter.default


@pytest.mark.medium
@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_example_runs(name, v7_folder):
    Path("v7-tables").symlink_to(v7_folder)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(getattr(mcrisk, name)), {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted and not failed


def test_every_function_that_computes_takes_progress():
    assert {name for name in FUNCTIONS if "progress" not in parameters_of(name)} == DO_NOT_COMPUTE


@pytest.mark.medium
@pytest.mark.parametrize("name", ["integrate", "form", "targets"])
def test_a_short_calculation_reports_its_progress(name):
    shares = []
    getattr(mcrisk, name)("costs", progress=shares.append)
    assert shares == sorted(shares) and shares[0] < shares[-1] == 1


def test_every_function_can_be_pickled():
    functions = [getattr(mcrisk, name) for name in FUNCTIONS]
    assert pickle.loads(pickle.dumps(functions)) == functions


def test_arguments_replace_the_columns_of_a_table_of_sites():
    sites = pd.DataFrame({"name": ["Here"], "lon": [6.7], "lat": [53.3], "vs30": [200]})
    of_table = mcrisk.hazard_map("groningen", sites, names=["There"], vs30=400)
    of_arrays = mcrisk.hazard_map("groningen", [6.7], [53.3], vs30=400)
    assert of_table.names == ["There"] and of_table.return_levels.tolist() == of_arrays.return_levels.tolist()


def test_a_map_takes_latitudes_or_a_file():
    with pytest.raises(TypeError, match="'lat'"):
        mcrisk.hazard_map("groningen", [6.7])
    with pytest.raises(mcrisk.InputError, match="leave it out"):
        mcrisk.hazard_map("groningen", Path("sites.csv"), [53.3])


def run_python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, encoding="utf-8", check=True).stdout


def test_importing_the_package_does_not_import_numpy():
    assert run_python("import sys, mcrisk; print('numpy' in sys.modules, 'run' in dir(mcrisk))") == "False True\n"


@pytest.mark.medium
def test_a_result_that_is_unpickled_in_a_new_process_can_be_shown():
    result = mcrisk.integrate("knmi2013")
    Path("result.pickle").write_bytes(pickle.dumps(result))
    shown = run_python("import pickle; print(ascii(pickle.load(open('result.pickle', 'rb'))))")
    assert shown == ascii(result) + "\n"
