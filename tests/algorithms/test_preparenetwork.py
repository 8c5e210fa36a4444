import itertools

import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsGeometry, QgsProject, QgsVectorLayer

from support.layers import Log, make, refused, run
from support.windows import windows_integers  # noqa: F401

UTM = "EPSG:32636"
GROUND = 1 / 0.9996  # metres for each of the grid's


def at(x, y):
    return 500_000 + x, 6_000_000 + y


def roads(*lines, crs=UTM, **columns):
    """Lines in metres from a place on UTM's central meridian, at 54° N, and stored in `crs`."""
    transform = QgsCoordinateTransform(*map(QgsCoordinateReferenceSystem, (UTM, crs)), QgsProject.instance())
    return make("roads", [[tuple(transform.transform(*at(*xy))) for xy in line] for line in lines], crs, **columns)


def prepare(network, **options):
    return run("preparenetwork", "", "PROBLEMS", NETWORK=network, **options)


def trip(network, start, end, **options):
    """The way between two places as the analyses find it, in the grid's metres; None if there is none.

    With `options`, it is the cost as the analysis gives it.
    """
    if not isinstance(network, QgsVectorLayer):
        network = network.layer("OUTPUT")
    ends = {"DEMAND": make("from", [at(*start)], UTM), "FACILITIES": make("to", [at(*end)], UTM)}
    (cost,) = run("travelcosts", "", NETWORK=network, UNITS=2, **ends, **options).column("OUTPUT", "cost")
    if not cost:
        return cost
    return pytest.approx(cost, abs=1e-3) if options else pytest.approx(cost / GROUND, abs=0.1)


def problems(result):
    return result.column("OUTPUT_PROBLEMS", "problem")


def vertices(result):
    features = result.layer("OUTPUT").getFeatures()
    return [[(round(v.x(), 5), round(v.y(), 5)) for v in feature.geometry().vertices()] for feature in features]


MAIN = [(0, 0), (1000, 0)]
CROSS = [(-500, 0), (0, 0), (500, 0)], [(0, -500), (0, 0), (0, 500)], [(500, 0), (500, 500), (0, 500)]
BARE_CROSS = [[line[0], line[-1]] for line in CROSS[:2]] + [CROSS[2]]


def test_a_clean_network_stays_as_it_is():
    result = prepare(roads(*CROSS, street=["A", "B", "C"]), MEND=20, CROSSINGS=1)
    assert vertices(result) == [[at(*xy) for xy in line] for line in CROSS]
    assert result.rows("OUTPUT", "street", "rd_way", "rd_speed") == [(name, "both", None) for name in "ABC"]
    assert result["FINDING"] == "The network has 3 lines, 3 km in all, in 1 piece. Nothing is left to check."
    assert (problems(result), result.log.warnings) == ([], [])


@pytest.mark.parametrize("crs", [UTM, "EPSG:4326", "EPSG:3857", "EPSG:3035"])
@pytest.mark.parametrize("side", [[(400, 4), (400, 300)], [(400, 300), (400, -4)]], ids=["short", "beyond"])
def test_mending_is_in_true_metres_whatever_the_crs(crs, side):
    network = roads(MAIN, side, crs=crs)
    left = prepare(network, MEND=3.9)
    assert problems(left)[:2] == ["near miss", "cut-off piece"]
    assert left.column("OUTPUT", "rd_piece") == ["main", "cut off"]
    mended = prepare(network, MEND=4.1)
    assert mended.rows("OUTPUT_PROBLEMS", "problem", "status", "gap", "line", "other_line") == [
        ("gap closed", "mended", pytest.approx(4, abs=0.04), 2, 1)
    ]
    assert trip(mended, (0, 0), (400, 300)) == (700 if side[0][1] == 4 else 708)


def test_the_finding_before_and_after():
    network = roads(MAIN, [(400, 4), (400, 254)], [(1002, 0), (1252, 0)])
    assert prepare(network)["FINDING"] == (
        "The network has 3 lines, 1.5 km in all, in 3 pieces, and 33% of it is cut off from the longest. "
        "To check on the map of problems: 2 near misses and 2 cut-off pieces."
    )
    assert prepare(network, MEND=5)["FINDING"] == (
        "The network has 3 lines, 1.51 km in all, in 1 piece (3 before). Redoubt closed 2 gaps of up to 4 m. "
        "Nothing is left to check."
    )


def test_an_end_on_a_long_line_in_degrees_touches_it():
    network = make("roads", [[(10, 60), (11, 60)], [(10.5, 60), (10.5, 59.9)]])  # 105 m from the geodesic
    assert prepare(network, MEND=0.1).column("OUTPUT_PROBLEMS", "gap") == [0]
    assert problems(prepare(network, CROSSINGS=1)) == ["junction added"]
    assert problems(prepare(network)) == ["near miss", "cut-off piece"]


def test_a_stub_passes_over_its_own_road():
    result = prepare(roads([(0, 0), (400, 0), (1000, 0)], [(400, 0), (400, 3)], [(0, 7), (1000, 7)]), MEND=5)
    assert trip(result, (0, 0), (0, 7)) == 807


def test_lines_drawn_once_each_way_are_mended_alike():
    side = [(400, 4), (400, 300)]
    network = roads(MAIN, MAIN[::-1], side, side[::-1], highway=["residential"] * 4, oneway=["yes"] * 4)
    result = prepare(network, MEND=5, TRAVEL_MODE=1)
    assert problems(result) == ["gap closed"]
    assert (trip(result, (0, 0), (400, 300)), trip(result, (400, 300), (0, 0))) == (700, 700)


def test_across_the_date_line():
    lines = [
        [(179.99, -17), (179.99999, -17)],
        [(-179.99999, -17), (-179.99, -17)],
        [(-179.995, -17.01), (-179.995, -16.99)],
    ]
    result = prepare(make("roads", lines), MEND=5, CROSSINGS=1)
    assert "in 1 piece (3 before)" in result["FINDING"]
    assert vertices(result)[2] == [(-179.995, -17.01), (-179.995, -17), (-179.995, -16.99)]
    assert all(abs(point.geometry().asPoint().x()) <= 180 for point in result.layer("OUTPUT_PROBLEMS").getFeatures())


def test_crossings():
    network = roads(*BARE_CROSS, level=[1, None, 0])
    for options, way, found in [
        ({}, 3000, ["crossing without a junction"]),
        ({"CROSSINGS": 1}, 1000, ["junction added"]),
        ({"CROSSINGS": 1, "LEVEL_FIELD": "level"}, 3000, []),
    ]:
        result = prepare(network, **options)
        assert (trip(result, (-500, 0), (0, -500)), problems(result)) == (way, found)


@pytest.mark.parametrize(("crs", "suffix"), [(UTM, "gpkg"), ("EPSG:4326", "geojson"), ("EPSG:3857", "shp")])
def test_a_bridge_is_parted_from_the_road_under_it_in_any_crs_and_format(crs, suffix, tmp_path):
    network = roads(*CROSS, crs=crs, bridge=["yes", "no", None])
    path = str(tmp_path / f"out.{suffix}")
    result = run("preparenetwork", "PROBLEMS", NETWORK=network, LEVEL_FIELD="bridge", MEND=5, OUTPUT=path)
    assert (trip(network, (-500, 0), (0, -500)), trip(QgsVectorLayer(path), (-500, 0), (0, -500))) == (1000, 3000)
    assert "Redoubt kept lines apart at 1 place." in result["FINDING"]
    assert len(QgsVectorLayer(path).renderer().rootRule().children()) == 1


@pytest.mark.parametrize(
    "under",
    [([(0, -500), (0, 0)], [(0, 0), (0, 500)]), ([(0, -500), (0, -2)], [(0, 500), (0, 99)])],
    ids=["split", "mended"],
)
def test_a_line_that_ends_at_a_bridge_joins_it_with_a_warning(under):
    result = prepare(roads(CROSS[0], *under, level=[1, 0, 0]), LEVEL_FIELD="level", MEND=5)
    assert trip(result, (-500, 0), (0, -500)) == 1000
    assert problems(result).count("junction between levels") == 1
    assert result.warned("LEVEL_FIELD", "at 1 place")


def test_openstreetmaps_bridges_are_neither_crossed_nor_mended_into():
    network = roads(
        *BARE_CROSS,
        [(-200, -300), (-200, -2)],
        highway=["primary"] * 4,
        other_tags=['"bridge"=>"yes"', None, None, None],
    )
    assert problems(prepare(network, TRAVEL_MODE=1, CROSSINGS=1, MEND=5)) == ["cut-off piece"]


def test_node_ids_decide():
    lines = [(-500, 0), (0, 0)], [(0, 0), (500, 0), (500, -500), (0, -500)], [(0, 0), (0, -500)]
    for a, b in (([1, 2, 4], [2, 3, 3]), (["1", "3", "4"], [2.0, 2.0, 3.0])):  # in the second, one is drawn backwards
        result = prepare(roads(*lines, a=a, b=b), FROM_NODE="a", TO_NODE="b", MEND=5)
        assert (trip(result, (-500, 0), (0, -250)), problems(result)) == (2250, ["kept apart"])
    shared = prepare(roads(*CROSS, a=[1, 3, 2], b=[2, 4, 4]), FROM_NODE="a", TO_NODE="b")
    assert trip(shared, (-500, 0), (0, -500)) == 3000


def test_ends_with_one_id_join_unless_they_are_far_apart():
    network = roads(MAIN, [(1030, 0), (2000, 0)], [(2500, 0), (3000, 0)], a=[1, 2, 3], b=[2, 3, 4])
    result = prepare(network, FROM_NODE="a", TO_NODE="b")
    assert trip(result, (0, 0), (2000, 0)) == 2000
    assert problems(result) == ["cut-off piece", "node id in two places", "gap closed"]
    assert result.warned("lie far apart", "at 1 place")


def test_mending_against_the_ids_is_warned_of():
    def with_ids(a):
        network = roads(MAIN, [(1003, 0), (2000, 0)], a=[1, a], b=[2, 3])
        return prepare(network, FROM_NODE="a", TO_NODE="b", MEND=5)

    assert with_ids(7).warned("MEND", "share no node id at 1 place")
    assert not with_ids(2).log.warnings


def test_a_ring_that_does_not_close_is_on_the_map():
    result = prepare(roads([*MAIN, (1000, 500), (0, 500), (0, 2)]), MEND=5)
    assert result.rows("OUTPUT_PROBLEMS", "problem", "line", "other_line") == [("near miss", 1, 1)]
    assert problems(prepare(roads([(0, 0), (2, 0), (4, 1), (1000, 0)]))) == []


def test_merged_tiles_are_on_one_level():
    lines = MAIN, [(500, 3), (500, 800)], [(200, -300), (200, 300)]
    tiles = roads(*lines, highway=["primary"] * 3, layer=["west_1", "east_2", "east_2"])
    assert problems(prepare(tiles, TRAVEL_MODE=1, MEND=5, CROSSINGS=1)) == ["gap closed", "junction added"]
    storeys = roads(*lines, highway=["primary"] * 3, layer=["-1", None, None])
    assert problems(prepare(storeys, TRAVEL_MODE=1, MEND=5, CROSSINGS=1)) == ["cut-off piece"] * 2


def test_speeds_by_class_reach_the_analyses_untold():
    network = roads(*CROSS, surface=["Paved", "ford", "dirt"])
    speeds = make("speeds", **{"class": ["paved", "dirt", "ford"], "speed": [60, 20, 0]})
    result = prepare(network, CLASS_FIELD="surface", CLASS_SPEEDS=speeds)
    assert result.rows("OUTPUT", "surface", "rd_speed") == [("Paved", 60), ("dirt", 20)]
    assert result["FINDING"].startswith("The network has 2 open of 3 lines")
    assert trip(result, (-500, 0), (0, 500), STRATEGY=1) == 4 * GROUND


def test_tags_and_a_table_together():
    network = roads(*CROSS, highway=["primary", "steps", "service"], oneway=[None, None, "-1"])
    speeds = make("speeds", **{"class": ["primary", "steps"], "speed": [30, 5]})
    result = prepare(network, TRAVEL_MODE=1, CLASS_FIELD="highway", CLASS_SPEEDS=speeds)
    assert result.rows("OUTPUT", "rd_way", "rd_speed") == [("both", 30), ("backward", 15)]
    assert result.rows("OUTPUT_PROBLEMS", "problem", "length") == [("one-way trap", 1000.4)]
    assert result.warned("no row for “service”")
    assert result.warned("gives a speed to “steps”", "closed to travel by car")


def test_multi_lines_keep_their_rows():
    shapes = ["MultiLineString((0 0, 0.01 0), (0.01001 0, 0.02 0))", None, "MultiLineString((0 0, 0 0))"]
    result = prepare(make("roads", shapes, street=["two", "none", "dot"]), MEND=2)
    assert result.rows("OUTPUT", "street", "rd_piece") == [("two", "main"), ("dot", "main")]
    assert problems(result) == ["gap closed"]


def test_bad_input():
    network = roads(*CROSS, surface=["paved", "dirt", None], a=[1, 2, None], b=[2, 3, 4])

    def with_table(classes, speeds, *parts):
        table = make("speeds", **{"class": classes, "speed": speeds})
        refused("preparenetwork", *parts, NETWORK=network, CLASS_FIELD="surface", CLASS_SPEEDS=table)

    with_table(["paved"], [60], "“speeds”", "no speed for an empty class and “dirt”", "2 features")
    with_table(["paved", "dirt"], [60, None], "“speed”: no value for “dirt”")
    with_table(["paved", "PAVED"], [60, 50], "two speeds for one class")
    with_table(["paved", "dirt", None], [0, 0, 0], "closes every line")
    refused("preparenetwork", "no meaning without", "CLASS_SPEEDS", NETWORK=network, CLASS_FIELD="surface")
    refused("preparenetwork", "no meaning without", "TO_NODE", NETWORK=network, FROM_NODE="a")
    refused("preparenetwork", "“a”: no node id", NETWORK=network, FROM_NODE="a", TO_NODE="b")
    refused("preparenetwork", "the same in all 3 lines", NETWORK=network, FROM_NODE="b", TO_NODE="b")
    refused("preparenetwork", "CROSSINGS", "FROM_NODE", NETWORK=network, FROM_NODE="a", TO_NODE="b", CROSSINGS=1)
    refused("preparenetwork", "no OpenStreetMap tags", NETWORK=network, TRAVEL_MODE=1)
    refused("preparenetwork", "no open line of any length", NETWORK=roads([(0, 0), (0, 0)]))
    log = Log()
    log.progressChanged.connect(lambda _: log.cancel())
    refused("preparenetwork", "Cancelled", NETWORK=network, log=log)


def as_line(line):
    return QgsGeometry.fromWkt(f"LineString({','.join(f'{x} {y}' for x, y in line)})")


@pytest.mark.parametrize("seed", range(12))
def test_two_lines_share_a_vertex_just_where_geos_says_that_they_should(seed):
    """Every other case is on a coarse grid, where lines meet at vertices, at ends and in threes."""
    random = np.random.default_rng(seed)
    lines = [random.uniform(0, 600, (random.integers(2, 4 if seed % 2 else 20), 2)) for _ in range(9)]
    lines = [(line.round(-2) if seed % 2 else line).tolist() for line in lines]
    lines = [[at(*xy) for xy in line] for line in lines if as_line(line).length()]
    level = random.integers(0, 2, len(lines)).tolist()
    drawn = vertices(prepare(make("roads", lines, UTM, level=level), CROSSINGS=1, LEVEL_FIELD="level"))
    ends = {xy for line in lines for xy in (line[0], line[-1])}
    for one, other in itertools.combinations(range(len(lines)), 2):
        shared = set(drawn[one]) & set(drawn[other])
        if level[one] != level[other]:
            assert shared <= ends
            continue
        for part in as_line(lines[one]).intersection(as_line(lines[other])).asGeometryCollection():
            if not part.isEmpty() and not part.length():
                assert min(np.hypot(*np.subtract(xy, tuple(part.asPoint()))) for xy in shared) < 0.1
    assert [as_line(line).length() for line in drawn] == pytest.approx(
        [as_line(one).length() for one in lines], abs=0.3
    )


@pytest.mark.parametrize("seed", range(4))
def test_every_loose_end_in_reach_is_extended_to_the_place_that_geos_finds(seed):
    random = np.random.default_rng(seed)
    lines = [
        (at(*random.uniform(0, 400, 2)) + random.normal(0, 15, (15, 2)).cumsum(axis=0)).tolist() for _ in range(25)
    ]
    drawn = vertices(prepare(make("roads", lines, UTM), MEND=12))
    extended = 0
    for row, end in itertools.product(range(25), (0, -1)):
        tip = QgsGeometry.fromWkt("Point({} {})".format(*lines[row][end]))
        others = QgsGeometry.collectGeometry([as_line(line) for line in lines[:row] + lines[row + 1 :]])
        wanted = others.nearestPoint(tip) if others.distance(tip) * GROUND <= 12 else tip
        if drawn[row][end] == pytest.approx(tuple(wanted.asPoint()), abs=0.01):
            extended += wanted is not tip
        else:  # the other of two facing ends came to it
            assert sum(drawn[row][end] in (line[0], line[-1]) for line in drawn) == 2
        assert wanted is tip or sum(drawn[row][end] in line for line in drawn) > 1
    assert extended > 5


@pytest.mark.usefixtures("windows_integers")
def test_many_nodes_with_windows_integers():
    """The product of two nodes' numbers passes 2³¹ at the far end."""
    long = [at(2 * step, 0) for step in range(70_000)]
    result = prepare(make("roads", [long, [at(139_001, 3), at(139_001, 100)]], UTM), MEND=5)
    main, side = vertices(result)
    assert len(main) == 70_001
    assert main[69_501] == side[0] == pytest.approx(at(139_001, 0), abs=1e-3)
