"""The published figures."""

import pytest
from support import ROOT, cli, cli_json

from mcrisk.validation import published as validation


@pytest.mark.slow
def test_every_published_figure_is_met():
    found = cli_json("validate")
    assert found["passed"] and len(found["cases"]) == len(list((ROOT / "validation").glob("*.toml")))


def test_a_miss_is_shown_and_exits_1(monkeypatch, tmp_path):
    text = (ROOT / "validation/usgs-risk-targeted.toml").read_text("utf-8")
    (tmp_path / "wrong.toml").write_text(text.replace("0.6456", "0.65"), "utf-8")
    monkeypatch.setattr(validation, "bundled_folder", lambda _: tmp_path)
    assert "MISS" in cli("validate", status=1).stdout
