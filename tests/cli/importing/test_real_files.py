"""Timetables as their sources have them, against values known from those sources."""

import csv

import pytest

from emuplan_cli.files.json_files import read_problem


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("beijing-tianjin", 152),
        ("caltrain", 104),
        ("france-tgv", 618),
        ("paper-table10", 47),
        ("paper-table11", 46),
        ("taiwan-hsr", 187),
    ],
)
def test_plain_timetables_keep_every_value(importer, shared, name, count):
    path = shared / "timetables" / f"{name}.csv"
    trains = importer.trains(path)
    assert len(trains) == count
    for row in csv.DictReader(path.read_text(encoding="utf-8").splitlines()):
        train = trains[row.pop("train")]
        assert train.distance_km == float(row.pop("distance_km"))
        assert {field: getattr(train, field) for field in row} == row


@pytest.mark.parametrize(
    ("name", "encoding"), [("france-tgv", "cp1252"), ("taiwan-hsr", "big5"), ("beijing-tianjin", "gbk")]
)
def test_real_names_survive_a_code_page(importer, shared, name, encoding):
    path = shared / "timetables" / f"{name}.csv"
    assert importer.problem(path.read_text(encoding="utf-8").encode(encoding)) == importer.problem(path)


def test_china_2019_lacks_three_distances(importer, shared):
    path = shared / "timetables/china-2019.csv"
    assert sum("column F (distance_km): is empty" in fault for fault in importer.faults(path)) == 3
    trains = importer.trains(path, "--skip-faulty").values()
    assert len(trains) == 5781
    assert sum(train.origin == train.destination for train in trains) == 25


def test_china_2014_has_a_row_a_stop(importer, shared):
    runs = importer.runs(shared / "timetables/china-2014-stops.xlsx")
    assert len(runs) == 4683 - 12
    assert "left out 12 trains with a single stop" in importer.said
    assert ("G1", "北京南", "上海虹桥", "09:00", "13:48", 1318) in runs
    assert ("D311", "北京南", "上海", "21:16", "32:58", 1454) in runs


def test_a_station_board_is_told_that_it_has_no_distances(importer, shared):
    missing, board = importer.faults(shared / "timetables/guangzhou-board-gbk.csv")
    assert "has no column for the distance" in missing
    assert "looks like a station board" in board


def test_caltrain_feed_gives_its_published_day(importer, shared):
    runs = sorted(importer.runs(shared / "gtfs/caltrain.zip", "--date", "2023-10-18"))
    assert "is in metres" in importer.said
    published = sorted(importer.runs(shared / "timetables/caltrain.csv"))
    assert [run[:5] for run in runs] == [run[:5] for run in published]
    assert [run[5] for run in runs] == pytest.approx([run[5] for run in published], abs=0.051)


def test_nj_transit_has_rail_and_light_rail_in_miles(importer, shared):
    feed = (shared / "gtfs/nj-transit", "--date", "2022-05-11")
    rail = importer.trains(*feed).values()
    assert len(rail) == 769
    assert "is in miles" in importer.said
    assert not any(train.block for train in rail), "its block_id is the train's number"
    light_rail = importer.trains(*feed, "--route-type", "tram").values()
    assert len(light_rail) == 1093
    assert all(train.block for train in light_rail)
    assert "PENN STATION LIGHT RAIL ARRIVAL" in importer.said.partition("add --alias")[2]


def test_bart_is_a_metro_measured_in_feet(importer, shared):
    runs = importer.runs(shared / "gtfs/bart.zip", "--date", "2023-05-10")
    assert "is in feet" in importer.said
    assert 90 < max(run[5] for run in runs) < 110, "Antioch to Millbrae is about 100 km"


def test_sao_paulo_repeats_its_rail_trips_and_leaves_out_buses(importer, shared):
    trains = importer.trains(shared / "gtfs/sao-paulo.zip", "--date", "2019-10-02")
    assert all(train_id.startswith(("CPTM", "METRÔ")) for train_id in trains)
    assert trains["CPTM L07-0@04:12:00"].distance_km == pytest.approx(60.5, abs=0.5)


def test_the_sample_feed_has_only_buses(importer, shared):
    feed = (shared / "gtfs/spec-sample.zip", "--date", "2007-06-05")
    assert "has no routes by rail or metro, but 5 of type 3 (bus)" in importer.faults(*feed)[0]
    assert sum(train.startswith("STBA@") for train in importer.trains(*feed, "--route-type", "3")) == 32


def test_septa_joins_the_trips_of_each_train_number(importer, shared):
    problem = importer.problem(shared / "gtfs/septa.zip", "--date", "2018-10-17")
    numbers = {train.id: train.number for train in problem.timetable.trains}
    assert (len(numbers), len(problem.through_connections)) == (763, 282)
    assert all(numbers[pair.from_train] == numbers[pair.to_train] for pair in problem.through_connections)
    assert not any(train.block for train in problem.timetable.trains)


def test_amtrak_lists_its_trains_several_times(importer, shared):
    trains = importer.trains(shared / "gtfs/amtrak.zip", "--date", "2021-10-13", "--merge-copies")
    assert len(trains) == 518 - 252


def test_wmata_has_its_duties_in_a_column_of_its_own(importer, shared):
    trains = importer.trains(shared / "gtfs/wmata.zip", "--date", "2026-05-06", "--column", "block=train_id")
    assert (len(trains), len({train.block for train in trains.values()})) == (1690, 136)


def test_dsb_has_a_row_and_a_demand_for_each_leg(importer, shared):
    path = shared / "timetables/dsb-2026.csv"
    through = importer.through(path)
    assert (len(through), through[:2]) == (948 - 829, [("6/1", "6/2"), ("6/2", "6/3")])
    runs = importer.runs(path, "--legs", "join")
    assert (len(runs), runs[0]) == (829, ("6", "AR", "CPH", "04:14", "07:32", 338.7))


def formation_of(train):
    return (
        train.id.removesuffix("/1"),
        train.departure,
        dict(train.demand),
        sorted(train.emu_types),
        train.max_length_m,
    )


def test_ns_needs_an_assumed_speed_and_a_table_of_types(importer, shared):
    path = shared / "timetables/ns-1993.csv"
    assert "has no column for the distance" in importer.faults(path)[0]
    types = "type,first,second,length,cost,family\nIII,38,163,78,4,ICM\nIV,65,218,104,5,ICM"
    flags = "--unit-types", importer.write("u.csv", types), "--speed", "80", "--max-length", "390"
    problem, known = (
        importer.problem(path, *flags),
        read_problem(shared / "problems/formations/ns-two-types.json"),
    )
    assert problem.unit_types == known.unit_types
    assert list(map(formation_of, problem.timetable.trains)) == list(
        map(formation_of, known.timetable.trains)
    )
    assert len(problem.through_connections) == 99 - 36


def test_dsb_keeps_its_electric_types_under_the_wires(importer, shared):
    known = read_problem(shared / "problems/formations/dsb-day.json")
    needs = {t.id: "" if t.id in ("ICA", "ICU", "MGA") else "electrified" for t in known.unit_types}
    types = ["type,second,needs", *(f"{t.id},{t.seats['second']},{needs[t.id]}" for t in known.unit_types)]
    flags = "--unit-types", importer.write("u.csv", "\n".join(types)), "--max-length", "330"
    problem = importer.problem(shared / "timetables/dsb-2026.csv", *flags)
    assert list(map(formation_of, problem.timetable.trains)) == list(
        map(formation_of, known.timetable.trains)
    )
    assert problem.through_connections == known.through_connections


def test_the_northeast_has_a_range_of_cars(importer, shared):
    flags = "--column", "min_units=min_cars", "--column", "max_units=max_cars"
    trains = importer.trains(shared / "timetables/northeast-1990.csv", *flags).values()
    known = read_problem(shared / "problems/formations/northeast-cars.json").timetable.trains
    assert [(t.min_units, t.max_units) for t in trains] == [(t.min_units, t.max_units) for t in known]


def test_the_jinghu_diagram_has_whole_trains_and_parts(importer, shared):
    path = shared / "timetables/jinghu.pyetgr"
    trains = importer.trains(path)
    assert len(trains) == 94, "six more have both ends on the line, but only part of their times"
    g101 = trains["G101"]
    assert (g101.distance_km, g101.emu_type, g101.company) == (1290.1, "CR400BF-Z重联", "京局京段")
    assert trains["G136"].block == g101.block
    assert len(importer.trains(path, "--cut-to-line")) == 601
