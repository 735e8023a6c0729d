"""Checks with mypy the Python examples of the manual and of the docstrings, as if each were a user's script.

mcrisk is taken from the Python path, as an installed package. `make wheel-check` runs this on the built wheel.
"""

import doctest
import inspect
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import mcrisk

ROOT = Path(__file__).parents[1]
PYTHON_BLOCK = re.compile(r"^```python.*?\n(.*?)^```", re.MULTILINE | re.DOTALL)

# In strict mode, an `ignore` that is not needed is an error. So the last lines show that mistakes are found.
TYPES = """
from pathlib import Path
from typing import assert_type

import numpy as np
import pandas as pd

import mcrisk
from mcrisk import Assessment, run

assert_type(run("groningen"), Assessment)
assert_type(mcrisk.run(Path("house.toml"), progress=print).individual_risk, mcrisk.Estimate)
assert_type(mcrisk.integrate({"target": 1e-5}, progress=False).individual_risk, float)
assert_type(mcrisk.batch("groningen", "out", cases=pd.DataFrame(), progress=True), mcrisk.Batch)
assert_type(mcrisk.hazard_map("groningen", "sites.csv").to_frame(), pd.DataFrame)
assert_type(mcrisk.hazard_map("groningen", np.zeros(3), np.zeros(3)), mcrisk.HazardMap)
assert_type(mcrisk.check_rule("region", sites={"lon": [6.7], "lat": [53.3]}), mcrisk.RuleCheck)
assert_type(mcrisk.fit_stripes([pd.DataFrame(), pd.DataFrame()]), mcrisk.StripeFit)
assert_type(mcrisk.__version__, str)

mcrisk.run("groningen", precision="high")  # type: ignore[arg-type]
mcrisk.run("groningen", sed=1)  # type: ignore[call-arg]
mcrisk.assess("groningen")  # type: ignore[attr-defined]
"""


def collect_scripts():
    """Return the text of each script by its name. The blocks of one page are one script."""
    scripts = {"declared_types": TYPES}
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]:
        scripts[f"page_{page.stem}"] = "\n".join(PYTHON_BLOCK.findall(page.read_text("utf-8")))
    for name in mcrisk.__all__:
        examples = doctest.DocTestParser().get_examples(inspect.getdoc(getattr(mcrisk, name)))
        scripts[f"docstring_{name}"] = "".join(example.source for example in examples)
    return {name.replace("-", "_"): text for name, text in scripts.items() if text}


def main():
    with tempfile.TemporaryDirectory() as folder:
        for name, text in collect_scripts().items():
            Path(folder, f"{name}.py").write_text(text, "utf-8")
        # The manual's own GMPE has no annotations.
        command = [sys.executable, "-m", "mypy", "--strict", "--allow-untyped-defs", "--pretty", "."]
        return subprocess.run(command, cwd=folder, check=False).returncode


if __name__ == "__main__":
    sys.exit(main())
