"""Hazard curves, source models, fragility models and exposures, on samples of our own."""

import json
import math
import re
import zipfile
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapefile
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from support import POINT_ZONE, POWER_CURVE, SAMPLES, assert_samplers_agree

import mcrisk
from mcrisk.assessment.case import build_case
from mcrisk.formats.buildings.exposure import read_inventory
from mcrisk.formats.cases import read_cases
from mcrisk.formats.catalogues.reader import read_catalogue
from mcrisk.formats.sites import read_sites
from mcrisk.formats.text import collecting
from mcrisk.hazard.geometry import project
from mcrisk.hazard.sources.zone import outline
from mcrisk.scenario.stock import StockOptions

SITE = {"lon": 0.1, "lat": 0.1, "vs30": 800}
GMPE = {"imt": "PGA", "gmpe": "AkkarEtAlRhyp2014"}


def curve(path, imt=None, at=None, **keys):
    return mcrisk.load({"hazard": {"imt": imt, "curve": {"file": str(path), **keys}}, "site": at}).hazard


def zones(path, changes=None):
    return mcrisk.load(
        {"site": SITE, "hazard": GMPE | {"source_model": str(path)}, "building": {"median": 1, "cov": 0.5}}, changes
    )


def building(path, imt="PGA", **keys):
    return mcrisk.load({"hazard": {"imt": imt, "curve": POWER_CURVE}, "building": {"file": str(path), **keys}})


def inventory(path):
    return read_inventory(path, StockOptions(file=""))


def edited(name, old, new):
    text = (SAMPLES / name).read_text("utf-8")
    assert old in text
    Path(name).write_text(text.replace(old, new), "utf-8")
    return Path(name)


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("curves.xml", {"site": [7, 53.5]}),
        ("curves-openquake.csv", {"site": "east"}),
        ("curves-openquake.csv", {"at": {"lon": 7.0001, "lat": 53.5}}),
        ("curves-usgs.csv", {"site": "East", "quantity": "poes", "investigation_time": 50}),
    ],
)
def test_one_curve_in_every_format(name, keys):
    found = curve(SAMPLES / name, "SA(0.5)", **keys).curve
    assert found == mcrisk.Curve(levels=[0.1, 0.2, 0.4], poes=[0.4, 0.05, 0.002], investigation_time=50)


def test_plain_table_with_several_measures():
    assert curve(SAMPLES / "curve-plain.csv", "SA(0.5)").curve.levels == approx(np.array([1.25, 3.5, 7.75]) / 9.80665)


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("curves.xml", {}, "holds SA(0.5), PGA; choose one with hazard.imt"),
        ("curves-openquake.csv", {}, 'has curves for the sites "west", "east"; choose one with \'site\''),
        ("curves-openquake.csv", {"at": {"lon": 7.1, "lat": 53.5}}, 'the sites "east", "west"'),
        ("curves-openquake.csv", {"imt": "PGA"}, "holds SA(0.5), not PGA"),
        ("curves-openquake.csv", {"site": "east", "investigation_time": 1}, "has investigation_time 50.0"),
        ("curves-usgs.csv", {"site": "east"}, "rates or probabilities"),
        ("fragility.xml", {}, "is not an NRML file with <hazardCurves>; it holds <fragilityModel>"),
    ],
)
def test_choice_is_never_guessed(name, keys, message):
    with pytest.raises(mcrisk.InputError, match=re.escape(message)):
        curve(SAMPLES / name, **keys)


def test_usgs_json_in_both_layouts():
    about = {"imt": {"value": "SA0p5"}, "longitude": 7, "latitude": 53.5, "xvalues": [0.1, 0.2, 0.4]}
    older = {"response": [{"metadata": about, "data": [{"component": "Total", "yvalues": [0.01, 0.001, 4e-5]}]}]}
    Path("older.json").write_text(json.dumps(older))
    for path in (SAMPLES / "curves-usgs.json", "older.json"):
        assert curve(path, "SA(0.5)").curve == mcrisk.Curve(levels=[0.1, 0.2, 0.4], rates=[0.01, 0.001, 4e-5])


def table_of_curves(text, imt="SA(2.0)", **keys):
    Path("c.csv").write_text(text)
    scenario = mcrisk.load(
        {"hazard": {"imt": imt, "curve": {"file": "c.csv", **keys}}, "building": {"median": 1, "cov": 1}}
    )
    return scenario.hazard.curve, mcrisk.integrate(scenario)


@pytest.mark.parametrize(
    "text",
    [
        "imt,investigation_time,lon,lat,poe-0.1,poe-1\nPGA,50,1,2,0.5,0.1\nSA(2),50,1,2,0.2,0.01",
        "# investigation_time=50\nkind,poe-0,poe-0.1,poe-1,imt\nmean,1,0.2,0.01,SA2P0\nquantile-0.5,1,0.1,0.001,SA2P0",
        "measure,level,unit,poe in 50 years\nPGA,0.1,g,0.5\nPGA,1,g,0.1\nSA(2.0),10,%g,0.2\nSA(2.0),1000,mg,0.01",
        "period (s),Sa (g),poe,time span\n1,0.1,0.5,50\n1,1,0.1,50\n2,0.1,0.2,50\n2,1,0.01,50",
        "Hazard in Sa(2 s)\nname,level (g),poe in 50 years\nlow,0.1,0.2\nhigh,1,0.01",
    ],
)
def test_columns_and_titles_say_which_curve_it_is(text):
    found, result = table_of_curves(text)
    assert found == mcrisk.Curve(levels=[0.1, 1], poes=[0.2, 0.01], investigation_time=50)
    assert re.fullmatch(r"c.csv: SA\(2.0\).*, 2 levels from 0.1 to 1 g, with probabilities in 50 years.", *result.read)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("imt,lon,lat,poe-0.1,poe-1\nPGA,1,2,0.5,0.1", "holds PGA, not SA(2.0)"),
        ("imt,level (g),annual rate\nPGV,0.1,0.5\nPGV,1,0.1", "holds PGV, not SA(2.0)"),
        ("PGA at the site\nlevel (g),annual rate\n0.1,0.5\n1,0.1", "holds PGA, not SA(2.0)"),
        ("imt,SA(2) (g),annual rate\nPGA,0.1,0.5\nPGA,1,0.1", "elsewhere the file says PGA"),
        ("# kind='std', investigation_time=1\npoe-0.1,poe-1\n0.5,0.1", "holds the curves std, and no mean"),
        ("level (g),unit,annual rate\n0.1,m/s2,0.5\n1,m/s2,0.1", "the unit is not g"),
        ('{"levels": [0.1, 1]}', "is JSON, but no answer of the USGS"),
    ],
)
def test_another_curve_is_not_taken_for_the_one_asked_for(text, message):
    with pytest.raises(mcrisk.InputError, match=re.escape(message)):
        table_of_curves(text)


def test_a_quantile_and_a_column_that_is_not_used_get_notices():
    notices = table_of_curves("# kind='quantile-0.16', investigation_time=1\nsoil,poe-0.1,poe-1\nrock,0.5,0.1")[
        1
    ].notices
    assert (
        "the columns soil were not used" in notices[0] and "'quantile-0.16', which need not be the mean" in notices[1]
    )


def test_source_model():
    scenario = zones(SAMPLES / "sources.xml", {"hazard.zones.area.m_max": 7})
    area, point, first, second = scenario.hazard.zones
    assert (area.total_rate, area.rakes, area.depths) == (
        approx(0.1 - 1e-4),
        ((90, 0.5), (0, 0.5)),
        ((5, 0.4), (10, 0.6)),
    )
    assert (point.point, point.magnitudes, point.rates) == ((0.2, 0.3), (5.05, 5.15), (0.02, 0.01))
    assert (first.rates, second.point, second.magnitudes, second.rates) == ((0.3,), (0.5, 0), (4.25, 4.75), (0.2, 0.1))
    assert any("treated as points" in notice for notice in mcrisk.integrate(scenario).notices)
    assert_samplers_agree(scenario)


def test_geojson_shares_a_rate_by_area():
    found = zones(SAMPLES / "zones.geojson").hazard.zones
    assert [(zone.name, zone.total_rate) for zone in found] == [
        ("islands:1", approx(1, rel=1e-4)),
        ("islands:2", approx(2, rel=1e-4)),
        ("well", approx(0.099)),
    ]


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("sources.xml", "pointSource", "kiteFaultSource", "holds kiteFaultSource 'A point'"),
        ("sources.xml", "truncGutenbergRichterMFD", "taperedMFD", "source area: has taperedMFD"),
        ("sources.xml", "<sourceGroup ", '<sourceGroup src_interdep="mutex" ', "mutually exclusive"),
        ("sources.xml", "0 0 1 0 1 1 0 1", "0 0 1 1 1 0 0 1", "source area.polygon: crosses itself"),
        ("sources.xml", "<nrml ", '<!DOCTYPE nrml [<!ENTITY a "b">]><nrml ', "declares XML entities"),
        ("sources.xml", "<sourceModel", f"{'<a>' * 60}{'</a>' * 60}<sourceModel", "nests deeper than the limit"),
        ("sources.xml", 'id="point"', 'id="point" tom="NegativeBinomialTOM"', "temporal model NegativeBinomialTOM"),
        ("sources.xml", "<sourceGroup ", '<sourceGroup tom="FatedTOM" ', "temporal model FatedTOM"),
        ("sources.xml", "<sourceGroup ", '<sourceGroup occurrence_rate="0.1" ', 'has occurrence_rate="0.1"'),
        ("sources.xml", 'aValue="3"', 'aValue="3" slipRate="2"', 'source area: has slipRate="2"'),
        ("sources.xml", "</pointSource>", "<hypoList/></pointSource>", "has <hypoList> in <pointSource>"),
        ("sources.xml", "</pointSource>", "<hypoDepthDist/></pointSource>", "a second <hypoDepthDist>"),
        ("zones.geojson", '"rate": 3', '"rate": 3, "rate": 4', "gives 'rate' two values"),
        ("zones.geojson", '"m_max": 6', '"Mmax": 6', "Its properties mmax are not keys"),
        ("zones.geojson", '"Point"', '"LineString"', "feature 2: is a LineString"),
        (
            "zones.geojson",
            '"features"',
            '"crs": {"properties": {"name": "EPSG:28992"}}, "features"',
            "another coordinate system",
        ),
        ("zones.geojson", '"features": [', f'"features": {"[" * 100_000}', "is not readable JSON"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_not_modelled_is_refused(name, old, new, message):
    with pytest.raises(mcrisk.InputError, match=re.escape(message)):
        zones(edited(name, old, new))


def test_sources_with_one_id_all_count():
    scenario = zones(edited("sources.xml", 'id="point"', 'id="area"'))
    assert [zone.name for zone in scenario.hazard.zones[:2]] == ["area", "area#2"]
    assert mcrisk.integrate(scenario).collapse_rate == mcrisk.integrate(zones(SAMPLES / "sources.xml")).collapse_rate


BOX = {"name": "box", "rate": 1, "b": 1, "m_min": 4, "m_max": 6, "depth": 5}


def write_shapefile(ring, crs):
    with shapefile.Writer("zones") as writer:
        for name in BOX:
            writer.field(name.upper(), "C" if name in ("name", "b") else "N")
        writer.poly([ring])
        writer.record(*BOX.values())
    Path("zones.prj").write_text(pyproj.CRS(crs).to_wkt("WKT1_ESRI"))
    with zipfile.ZipFile("zones.zip", "w") as archive:
        for path in ("zones.shp", "zones.dbf", "zones.prj"):
            archive.write(path, f"folder/{path}")


@pytest.mark.parametrize("name", ["zones.geojson", "zones.shp", "zones.zip"])
def test_edges_are_straight_in_longitude_and_latitude(name):
    """The area between two parallels has a closed form."""
    ring = [[2, 50], [2, 54], [12, 54], [12, 50], [2, 50]]
    write_shapefile(ring, 4326)
    feature = {"type": "Feature", "properties": BOX, "geometry": {"type": "Polygon", "coordinates": [ring]}}
    Path("zones.geojson").write_text(json.dumps(feature))
    lon, lat = outline(zones(name).hazard.zones[0]).T
    area = 6371**2 * math.radians(10) * (math.sin(math.radians(54)) - math.sin(math.radians(50)))
    assert shapely.Polygon(project(lon, lat, 7, 52)).area == approx(area, rel=2e-5)
    assert lat.min() == approx(50) and lat.max() == approx(54, abs=1e-4)


def test_projected_shapefile():
    """The origin of the Dutch grid, at Amersfoort, lies at 5.38721° E, 52.15517° N."""
    write_shapefile([[155_000, 463_000], [155_000, 473_000], [165_000, 463_000], [155_000, 463_000]], 28992)
    assert zones("zones.shp").hazard.zones[0].polygon[0] == approx((5.38721, 52.15517), abs=2e-5)
    Path("zones.prj").unlink()
    with pytest.raises(mcrisk.InputError, match="no longitude and latitude"):
        zones("zones.shp")


def probabilities(scenario, levels):
    return build_case(scenario).structure.collapse.probability(np.log(levels))


def test_continuous_fragility():
    for scenario in (building(SAMPLES / "fragility.xml", taxonomy="brick"), building(SAMPLES / "fragility-0.4.xml")):
        assert probabilities(scenario, [0.42875, 0.42875 * math.exp(0.55451)]) == approx([0.5, 0.84134], abs=1e-5)
        assert probabilities(scenario, [10]) == approx(probabilities(scenario, [3]))
    damage = building(SAMPLES / "fragility.xml", taxonomy="brick", limit_state="damage")
    assert probabilities(damage, [0.04, 0.06]) == approx([0, 0.1973], abs=1e-4)


def test_discrete_fragility_and_states():
    states = [
        {"name": "damage", "volume_loss": 0.1, "p_death": 0},
        {"name": "collapse", "volume_loss": 1, "p_death": 0.3},
    ]
    scenario = building(SAMPLES / "fragility.xml", taxonomy="wood", states=states)
    assert probabilities(scenario, [0.09, 0.15, 0.3, 2]) == approx([0, 0.15, 0.5, 1])
    last = mcrisk.integrate(building(SAMPLES / "fragility.xml", taxonomy="wood"))
    assert mcrisk.integrate(scenario).states["collapse"] == approx(last.collapse_probability)
    assert any("'collapse', is taken as global collapse" in notice for notice in last.notices)


@pytest.mark.parametrize("limits", ["", 'noDamageLimit="0"', 'minIML="0.15" maxIML="0.5"'])
def test_a_table_without_a_limit_comes_down_to_zero(limits):
    function = f'<imls imt="PGA" {limits}>0.15 0.7 1.5</imls><poes ls="down">0.002 0.45 0.92</poes>'
    model = f'<limitStates>down</limitStates><fragilityFunction id="a" format="discrete">{function}</fragilityFunction>'
    Path("f.xml").write_text(f"<nrml><fragilityModel>{model}</fragilityModel></nrml>")
    assert probabilities(building("f.xml"), [0.015, 0.075, 0.7, 9]) == approx([0.0002, 0.001, 0.45, 0.92])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('<imls imt="PGA"', '<imls scale="2" imt="PGA"', 'has scale="2" in <imls>'),
        ("</fragilityFunction>", '<params ls="collapse" mean="1" stddev="1"/></fragilityFunction>', "has 3 curves"),
        ('"continuous"', '"discrete"', "is called discrete, but has <params>"),
        ("</fragilityModel>", "<scaling/></fragilityModel>", "has <scaling> in <fragilityModel>"),
        ("</fragilityModel>", "</fragilityModel><fragilityModel/>", "2 times"),
    ],
)
def test_nothing_in_a_fragility_model_is_passed_over(old, new, message):
    with pytest.raises(mcrisk.InputError, match=re.escape(message)):
        building(edited("fragility.xml", old, new), taxonomy="brick")


@pytest.mark.parametrize("imt", ["SA(1.0)", None])
def test_fragility_and_hazard_in_different_measures(imt):
    with pytest.raises(mcrisk.InputError, match="its fragility is in PGA"):
        building(SAMPLES / "fragility.xml", imt, taxonomy="wood")


def test_exposure_models():
    inline = inventory(SAMPLES / "exposure.xml")
    assert (inline.count.tolist(), inline.occupants.tolist(), inline.typologies) == (
        [4, 2.5],
        [2.5, 2],
        ("brick", "wood"),
    )
    Path("assets.csv").write_text("REF,X,Y,taxonomy,number,PEOPLE\na,0.1,0.1,brick,4,10\nb,0.2,0.1,wood,2.5,5\n")
    fields = "".join(
        f'<field oq="{a}" input="{b}"/>' for a, b in [("id", "REF"), ("lon", "X"), ("lat", "Y"), ("night", "PEOPLE")]
    )
    Path("e.xml").write_text(
        f"<nrml><exposureModel><exposureFields>{fields}</exposureFields><assets>assets.csv</assets></exposureModel></nrml>"
    )
    assert inventory(Path("e.xml")).occupants.tolist() == [2.5, 2]
    stock = {"file": "e.xml", "fragility": str(SAMPLES / "fragility.xml"), "vs30": 800}
    scenario = mcrisk.load({"hazard": GMPE | {"zones": [POINT_ZONE]}, "stock": stock})
    alone = mcrisk.Scenario(site=SITE, hazard=scenario.hazard, building=scenario.typologies["brick"])
    found = mcrisk.stock(scenario, precision=0.1).to_frame()
    assert found.individual_risk[0] == approx(mcrisk.integrate(alone).individual_risk, rel=0.005)


def exposure(table, inside="", period=None, category="buildings"):
    Path("assets.csv").write_text(table)
    Path("e.xml").write_text(
        f'<nrml><exposureModel category="{category}">{inside}<assets>assets.csv</assets></exposureModel></nrml>'
    )
    with collecting() as remarks:
        found = read_inventory(
            Path("e.xml" if inside else "assets.csv"), StockOptions(file="", occupancy_period=period)
        )
    return found.count.sum(), found.count @ found.occupants, " ".join(remarks.read + remarks.notices)


NIGHT = "<occupancyPeriods>night</occupancyPeriods>"
TWICE = '<exposureFields><field oq="night" input="people"/><field oq="residents" input="people"/></exposureFields>'
ESRM20 = "BUILDINGS,DWELLINGS" + "".join(f",OCCUPANTS_PER_ASSET{end}" for end in ("", "_DAY", "_NIGHT", "_AVERAGE"))


@pytest.mark.parametrize(
    ("headings", "cells", "inside", "period", "people", "said"),
    [
        ("number,people", "2,300", NIGHT + TWICE, None, 300, "2 buildings in 1 row, with 300 people (night)"),
        ("value-number,occupants_night", "2,300", NIGHT, None, 300, "(night)"),
        ("number,occupants_avg", "2,300", " ", None, 300, "300 people on average"),
        ("number,day,night", "2,100,300", "", "Night", 300, "(night)"),
        ("number,day,night", "2,100,300", "", "average", 200, "understates the group risk"),
        ("number,residents", "2,300", " ", None, 0, "also counts people as residents"),
        ("number,persons", "2,300", "", None, 0, "no occupants. assets.csv: the columns persons were not used"),
        (ESRM20, "2,9,310,100,300,220", "", None, 220, "on average"),
        (ESRM20, "2,9,310,100,300,220", "", "day", 100, "(day)"),
    ],
)
def test_buildings_and_people_of_assets(headings, cells, inside, period, people, said):
    found = exposure(f"lon,lat,taxonomy,{headings}\n10,40,brick,{cells}\n", inside, period)
    assert found[:2] == (2, people) and said in found[2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "has occupants by day, night; choose one"),
        ({"period": "transit"}, "unknown occupancy_period 'transit'"),
        ({"inside": "<occupancyPeriods>transit</occupancyPeriods>"}, "has no occupants by transit, though e.xml"),
        ({"inside": TWICE}, "has no column 'people'"),
        ({"inside": NIGHT, "category": "population"}, "category population"),
    ],
)
def test_people_are_not_guessed(options, message):
    with pytest.raises(mcrisk.InputError, match=message):
        exposure("id,lon,lat,taxonomy,number,day,night\na,10,40,brick,2,100,300\n", **options)


def test_groningen_exposure():
    found = inventory(SAMPLES / "buildings-groningen.csv")
    assert (found.lon[0], found.lat[0]) == approx((6.745, 53.33), abs=0.01)
    assert (found.people_inside.tolist(), found.outside.tolist(), found.mound.tolist()) == (
        [2, 10],
        [0.5, 2.5],
        [False, True],
    )
    assert (found.row.tolist(), found.probability.tolist()) == ([0, 1, 1], [1, 0.75, 0.25])


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [("curves-usgs.csv", "lat,0.1", "lat,about 0.1"), ("curves-openquake.csv", "poe-0.1", "0.1")],
)
def test_level_with_a_damaged_heading_is_not_dropped(name, old, new):
    with pytest.raises(mcrisk.InputError, match="headed by no level"):
        curve(edited(name, old, new), site="east", quantity="poes", investigation_time=50)


def test_whole_numbers_as_pandas_writes_them():
    assert inventory(edited("buildings-groningen.csv", "0.25,1,", "0.25,1.0,")).mound.tolist() == [False, True]
    assert str(read_catalogue(edited("catalogue-knmi.csv", "20120113", "20120113.0")).days[0]) == "2012-01-13"


def test_typology_in_another_letter_case():
    path = edited("buildings.csv", "400,wood", "400,WOOD")
    found = read_inventory(path, StockOptions(file=""), ["Brick", "wood"])
    assert (found.typologies, found.typology.tolist()) == (("Brick", "wood"), [0, 1, 1])
    assert read_inventory(path, StockOptions(file=""), ["WOOD", "wood"]).typologies == ("WOOD", "brick", "wood")


def test_remarks_beside_cases():
    assert read_cases(edited("cases.csv", "hazard.imt", "Remarks"))[0].keys() == {
        "name",
        "building.dispersion",
        "building.design.return_period",
    }


READERS = {
    "sources.xml": zones,
    "zones.geojson": zones,
    "fragility.xml": lambda path: building(path, taxonomy="wood"),
    "fragility-0.4.xml": building,
    "curves.xml": lambda path: curve(path, "PGA"),
    "curves-openquake.csv": lambda path: curve(path, site="east"),
    "curves-usgs.csv": lambda path: curve(path, site="east", quantity="rates"),
    "curves-usgs.json": lambda path: curve(path, "PGA"),
    "curve-plain.csv": lambda path: curve(path, "PGA"),
    "exposure.xml": inventory,
    "buildings.csv": lambda path: (inventory(path), read_sites(path)),
    "buildings-groningen.csv": inventory,
    "stripes.csv": mcrisk.fit_stripes,
    "stripe-0.5.csv": lambda path: mcrisk.fit_stripes(path, response="IDR", thresholds={"a": 0.02}),
    "cases.csv": read_cases,
    "catalogue-knmi.csv": read_catalogue,
    "catalogue-rd.csv": read_catalogue,
    "catalogue-quakeml.xml": read_catalogue,
    "catalogue-comcat.json": read_catalogue,
}
JUNK = st.sampled_from(
    ["", "-1", "0", "1e999", "nan", "x", '"', ",", "\n", "<", "null", "[]", "1,5", "9" * 30, "٣", "\0"]
)


@pytest.mark.parametrize("name", READERS)
@settings(max_examples=50)
@given(data=st.data())
@pytest.mark.slow
def test_a_damaged_file_gives_a_valid_model_or_an_input_error(name, data):
    tokens = re.findall(r"[-\w.]+|.", (SAMPLES / name).read_text("utf-8"), re.DOTALL)
    words = [i for i, token in enumerate(tokens) if token.strip()]
    numbers = [i for i in words if tokens[i][0].isdigit()]
    for index in data.draw(st.lists(st.sampled_from(words) | st.sampled_from(numbers), min_size=1, max_size=2)):
        tokens[index] = data.draw(JUNK)
    Path(name).write_text("".join(tokens), "utf-8")
    try:
        assert READERS[name](Path(name)) is not None
    except mcrisk.InputError as error:
        assert error.problem


def test_fields_of_an_exposure_model_that_are_not_there_or_not_mapped():
    fields = "".join(f'<field oq="{a}" input="{b}"/>' for a, b in [("day", "D"), ("night", "N"), ("ideductible", "X")])
    model = f"<exposureModel><exposureFields>{fields}</exposureFields><assets>a.csv</assets></exposureModel>"
    Path("e.xml").write_text(f"<nrml>{model}</nrml>")
    Path("a.csv").write_text("id,lon,lat,taxonomy,number,D,N,OCCUPANTS_PER_ASSET_AVERAGE\na,0,0,t,1,2,5,3\n")
    assert read_inventory(Path("e.xml"), StockOptions(file="e.xml", occupancy_period="avg")).occupants == [3.5]
