"""Monte Carlo seismic reliability, checked by integration and FORM.

Accelerations are in g, distances in km, and rates per year.

>>> import mcrisk
>>> mcrisk.run("groningen").verdict
'does not meet'
"""

from types import ModuleType

import lazy_loader

from mcrisk.core.display import register_display
from mcrisk.core.version import VERSION

__version__ = VERSION

# The public names are listed in __init__.pyi. Each is imported on first use, so `mcrisk --help` starts without NumPy.
__getattr__, _, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def _import_result_display() -> ModuleType:
    from mcrisk.report import notebook

    return notebook


register_display(_import_result_display)
