import importlib.util
import sys
from pathlib import Path

import pytest

from mcrisk.core.compiled import compiled


@pytest.mark.parametrize(("suffix", "content"), [("nbi", b""), ("nbc", b""), ("nbc", b"\x80\x05damaged")])
def test_a_damaged_cache_file_is_replaced(suffix, content, monkeypatch):
    def compile_afresh():
        spec = importlib.util.spec_from_file_location("doubling", Path("doubling.py").absolute())
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        monkeypatch.setitem(sys.modules, "doubling", module)
        return compiled(module.double, "float64(float64)")

    Path("doubling.py").write_text("def double(x):\n    return 2 * x\n")
    (file,) = Path(compile_afresh().stats.cache_path).glob(f"doubling*.{suffix}")
    file.write_bytes(content)
    assert compile_afresh()(21.0) == 42
    assert compile_afresh().stats.cache_hits
