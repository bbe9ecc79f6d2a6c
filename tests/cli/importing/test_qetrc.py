"""qETRC diagrams, on a line of three stations."""

import json

import pytest

from emuplan_cli.main import main


def line(**posts):
    return {"stations": [{"zhanming": name, "licheng": km, "counter": None} for name, km in posts.items()]}


def train(number, *stops, **ends):
    calls = [{"zhanming": name, "ddsj": time, "cfsj": time} for name, time in map(str.split, stops)]
    return {"checi": [number, number, ""], "timetable": calls, **ends}


def diagram(importer, *trains, **parts):
    document = {"line": line(A=10, B=60, C=110.5), "trains": trains, **parts}
    return importer.write("d.pyetgr", json.dumps(document))


def test_km_are_from_the_posts_also_on_the_way_back_and_over_midnight(importer):
    name = diagram(importer, train("G1", "A 23:00:00", "C::yard 23:50:00", "B 00:20:30", sfz="A", zdz="B"))
    assert importer.runs(name) == [("G1", "A", "B", "23:00", "24:20:30", 151)]


def test_a_train_may_go_on_along_another_line(importer):
    name = diagram(importer, train("G1", "A 8:00", "B 8:20", "X 9:00"), lines=[line(B=0, X=70)])
    assert importer.runs(name)[0][5] == 120


def test_trains_that_leave_the_line_are_left_out_or_cut(importer):
    name = diagram(
        importer,
        train("G1", "A 8:00", "C 9:00"),
        train("G2", "B 8:00", "C 8:30", sfz="Far"),
        train("G3", "A 8:00", "B 8:30", "Far 9:00"),
        train("G4", "A 8:00"),
    )
    assert list(importer.trains(name)) == ["G1"]
    assert "left out 2 trains that leave the line" in importer.said
    assert "fewer than two stops on the line: G4" in importer.said
    assert [run[1] + run[2] for run in importer.runs(name, "--cut-to-line")] == ["AC", "BC", "AB"]


def test_each_day_of_a_circulation_is_a_block_of_its_fleet(importer):
    trains = [
        train("1", "A 8:00", "C 9:00"),
        train("2", "C 20:00", "A 21:00"),
        train("3", "A 7:00", "B 7:30"),
    ]
    order = [{"checi": number} for number in ("1", "elsewhere", "2", "3")]
    name = diagram(importer, *trains, circuits=[{"name": "K", "model": "X", "owner": "Y", "order": order}])
    duties = [(t.emu_type, t.company, t.block) for t in importer.trains(name).values()]
    assert duties == [("X", "Y", "K"), ("X", "Y", "K"), ("X", "Y", "K day 2")]


@pytest.mark.parametrize(("time", "cause"), [("soon", "is not a time"), ("7:59", "the times go back")])
def test_a_faulty_train_is_named_and_can_be_skipped(importer, time, cause):
    name = diagram(importer, train("G1", "A 8:00", "C 9:00"), train("G2", "A 8:00", f"C {time}"))
    fault = importer.faults(name)[0]
    assert fault.startswith("d.pyetgr: trains[1].timetable[1].ddsj: ")
    assert cause in fault
    assert list(importer.trains(name, "--skip-faulty")) == ["G1"]


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ({"line": {}}, "has no stations"),
        ({"line": line(A="far")}, "line.stations[0].licheng: must be a number"),
        ({"circuits": [7]}, "circuits[0]: must be an object"),
        ({"circuits": [{"name": 7}]}, "circuits[0].name: must be text"),
    ],
)
def test_a_wrong_shape_is_named_by_its_place(importer, parts, cause):
    assert cause in importer.faults(diagram(importer, **parts))[0]


def test_a_command_that_needs_a_problem_names_the_format(importer):
    assert main(["template", "--from", diagram(importer)]) == 2
    assert "is a qETRC diagram" in importer.capsys.readouterr().err
