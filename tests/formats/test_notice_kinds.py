"""The kind and the key of the notices that readers give."""

from mcrisk.core.notices import NoticeKind, Reservation
from mcrisk.formats.scenarios.reader import load
from mcrisk.formats.text import collecting, concerning, note


def test_an_unused_column_is_reported_under_the_key_of_its_file(tmp_path):
    file = tmp_path / "curve.csv"
    file.write_text("level (g),rate,colour\n0.1,0.01,red\n0.2,0.002,red\n0.4,0.0002,red\n")
    scenario = load({"hazard": {"imt": "PGA", "curve": {"file": str(file)}}})
    (notice,) = (notice for notice in scenario._notices if "colour" in notice)
    assert (notice.kind, notice.key) == (NoticeKind.UNUSED, "hazard.curve")


def test_a_key_is_given_to_a_copy_and_only_where_there_is_none():
    cached = Reservation("The fit is rough.", "Rough.")
    with collecting() as remarks, concerning("building"):
        note(cached)
        note("The unit is doubtful.", key="unit")
    reservation, doubt = remarks.notices
    assert (reservation.summary, reservation.kind, reservation.key) == ("Rough.", NoticeKind.ACCURACY, "building")
    assert (doubt.kind, doubt.key) == (NoticeKind.INPUT, "unit")
    assert cached.key == ""
