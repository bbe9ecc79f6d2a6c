"""GTFS feeds, on a line of three stations that lie a tenth of a degree of latitude (11.12 km) apart."""

import pytest

from emuplan_cli.importing.gtfs.train_ids import trip_of

FEED = {
    "agency.txt": "agency_id,agency_name\nN,Northern\n",
    "routes.txt": "route_id,route_short_name,route_type\nR,Coast,2\nX,Express,101\nB,Coach,3\n",
    "stops.txt": """stop_id,stop_name,stop_lat,stop_lon,parent_station
a,Ash,50.0,8,
a1,Ash platform 1,50.0,8,a
b,Birch,50.1,8,
c,Cedar,50.2,8,
""",
    "calendar.txt": """service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date
week,1,1,1,1,1,0,0,20260302,20260313
""",
    "calendar_dates.txt": "service_id,date,exception_type\nweek,20260304,2\nextra,20260304,1\n",
    "trips.txt": "route_id,service_id,trip_id,block_id,shape_id\nR,week,1,u1,s\nX,extra,2,,\nB,week,3,,\n",
    "stop_times.txt": """trip_id,arrival_time,departure_time,stop_id,stop_sequence,shape_dist_traveled
1,24:10:00,24:12:00,c,30,24
1,23:45:00,23:50:00,a1,5,0
1,,,b,10,12
2,9:00:00,9:00:00,c,1,0
2,9:15:30,9:15:30,a,2,24
3,07:00:00,07:00:00,a,1,0
3,07:30:00,07:30:00,b,2,12
""",
}
MONDAY = ("--date", "2026-03-02")
TRAIN_1 = ("1", "Ash", "Cedar", "23:50", "24:10", 24)


def feed(importer, *replacements, **files):
    """The feed with some text replaced in its files, and others added."""
    texts = FEED | {f"{name}.txt": text for name, text in files.items()}
    for old, new in replacements:
        assert any(old in text for text in texts.values())
        texts = {name: text.replace(old, new) for name, text in texts.items()}
    return importer.write("feed.zip", texts)


NO_DISTANCES = ("stop_sequence,shape_dist_traveled", "stop_sequence,other")


def test_a_day_has_its_rail_trips_between_parent_stations(importer):
    assert importer.runs(feed(importer), *MONDAY) == [TRAIN_1]
    assert "left out these routes: 1 of type 3 (bus)" in importer.said
    train = importer.trains("feed.zip", *MONDAY)["1"]
    assert (train.company, train.block) == ("Northern", "u1")


def test_calendar_dates_remove_and_add_service(importer):
    assert importer.runs(feed(importer), "--date", "2026-03-04") == [
        ("2", "Cedar", "Ash", "09:00", "09:15:30", 24)
    ]


@pytest.mark.parametrize("flags", [(), ("--date", "2026-03-07")])
def test_without_a_date_of_service_the_dates_are_listed(importer, flags):
    (fault,) = importer.faults(feed(importer), *flags)
    assert fault.endswith("It has service on 2026-03-02 to 2026-03-06, 2026-03-09 to 2026-03-13")


def test_a_week_counts_its_days_from_the_date(importer):
    problem = importer.problem(feed(importer), "--date", "2026-03-03", "--week")
    assert problem.rules.period_days == 7
    assert {train.id: train.days for train in problem.timetable.trains} == {"1": [0, 2, 3, 6], "2": [1]}
    assert "no chosen train runs on 2026-03-07 to 2026-03-08" in importer.said


def test_a_folder_and_a_zipped_folder_with_marks_and_spaces_read_alike(importer):
    (importer.folder / "plain").mkdir()
    for name, text in FEED.items():
        importer.write(f"plain/{name}", text)
    untidy = {f"gtfs/{n}": "\ufeff" + t.replace(",", ", ").replace("\n", "\r\n\r\n") for n, t in FEED.items()}
    assert (
        importer.runs("plain", *MONDAY)
        == importer.runs(importer.write("f.zip", untidy), *MONDAY)
        == [TRAIN_1]
    )


@pytest.mark.parametrize(
    ("flags", "types"),
    [
        (("--route-type", "bus"), {"3": ""}),
        (("--route-type", "2,3"), {"1": "rail", "3": "bus"}),
        (("--route", "coach"), {"3": ""}),
        (("--agency", "Northern", "--fleet-per-route"), {"1": "Coast"}),
    ],
)
def test_filters_choose_routes_and_modes_do_not_share_units(importer, flags, types):
    assert {
        k: train.emu_type for k, train in importer.trains(feed(importer), *MONDAY, *flags).items()
    } == types


def test_an_unknown_route_is_answered_with_the_known_ones(importer):
    assert "it has Coast, Express, Coach" in importer.faults(feed(importer), *MONDAY, "--route", "Hill")[0]


def test_frequencies_repeat_a_trip_until_before_their_end_and_ids_lead_back_to_it(importer):
    frequencies = (
        "trip_id,start_time,end_time,headway_secs\n1,06:00:00,07:00:00,1800\n1,24:00:00,24:01:00,600\n"
    )
    runs = importer.runs(feed(importer, frequencies=frequencies), *MONDAY)
    assert [run[3:5] for run in runs] == [("06:00", "06:20"), ("06:30", "06:50"), ("24:00", "24:20")]
    assert [trip_of(run[0], {"1"}) for run in runs] == [("1", 21_600), ("1", 23_400), ("1", 86_400)]


def test_a_trip_id_that_looks_like_a_repeat_is_still_its_own_trip():
    assert trip_of("1@06:00:00", {"1", "1@06:00:00"}) == ("1@06:00:00", None)
    assert trip_of("2@06:00:00", {"1"}) is None


@pytest.mark.parametrize(
    ("unit", "km"), [("kilometres", 1), ("metres", 1e-3), ("miles", 1.609344), ("feet", 3.048e-4)]
)
def test_the_unit_of_distance_is_inferred_and_reported(importer, unit, km):
    name = feed(importer, (",24\n", f",{24 / km}\n"), (",12\n", f",{12 / km}\n"))
    assert importer.runs(name, *MONDAY) == [TRAIN_1]
    assert f"shape_dist_traveled is in {unit}" in importer.said


def test_distances_in_no_known_unit_give_way_unless_the_unit_is_named(importer):
    name = feed(importer, (",24\n", ",240\n"), (",12\n", ",120\n"))
    assert importer.runs(name, *MONDAY)[0][5] == pytest.approx(22.24, abs=0.01)
    assert "does not fit the stops' coordinates" in importer.said
    assert importer.runs(name, *MONDAY, "--distance-unit", "km")[0][5] == 240


def test_a_shape_is_measured_only_between_the_trips_own_ends(importer):
    # It starts before Ash, and bends out by 0.1 degrees of longitude (7.14 km) and back after Birch.
    points = [(49.5, 8), (50.1, 8), (50.1, 8.1), (50.15, 8.1), (50.15, 8), (50.9, 8)]
    rows = [f"s,{lat},{lon},{k}" for k, (lat, lon) in enumerate(points, 8)]
    shapes = "\n".join(["shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence", *reversed(rows)])
    km = importer.runs(feed(importer, NO_DISTANCES, shapes=shapes), *MONDAY)[0][5]
    assert km == pytest.approx(22.24 + 2 * 7.13, abs=0.03)


def test_coordinates_stand_in_with_a_warning(importer):
    assert importer.runs(feed(importer, NO_DISTANCES), *MONDAY)[0][5] == pytest.approx(22.24, abs=0.01)
    assert "warning: feed.zip: 1 trip had no usable distance or shape" in importer.said


def test_distant_stops_of_one_name_stay_apart(importer):
    assert importer.runs(feed(importer, ("Cedar", "Ash")), *MONDAY)[0][1:3] == ("Ash [a]", "Ash [c]")


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("23:50:00", "23:5", 'stop_times.txt, row 3, column departure_time: trip 1: "23:5" is not a time'),
        (
            "24:10:00,24:12:00",
            ",",
            "stop_times.txt, row 2, column arrival_time: trip 1: its last stop has no",
        ),
        ("1,,,b", "1,,,z", 'stop_times.txt, row 4, column stop_id: trip 1: stops.txt has no stop "z"'),
        ("R,week", "Q,week", 'trips.txt, row 2, column route_id: routes.txt has no route "Q"'),
    ],
)
def test_a_faulty_trip_is_named_and_can_be_skipped(importer, old, new, fault):
    name = feed(importer, (old, new))
    assert fault in importer.faults(name, *MONDAY, "--week")[0]
    assert list(importer.trains(name, *MONDAY, "--week", "--skip-faulty")) == ["2"]


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("20260313", "13/3/26", "calendar.txt, row 2, column end_date"),
        ("stop_sequence", "order", "stop_times.txt, row 1: has no column stop_sequence"),
        ("Birch", "Birch, Upper", "stops.txt, row 4: has 6 values for 5 columns"),
    ],
)
def test_a_faulty_file_is_named(importer, old, new, fault):
    assert fault in importer.faults(feed(importer, (old, new)), *MONDAY)[0]


def test_a_feed_without_its_files_is_refused(importer):
    (fault,) = importer.faults(importer.write("f.zip", {"trips.txt": "", "routes.txt": ""}), *MONDAY)
    assert fault.endswith("it has no stops.txt, stop_times.txt, calendar.txt or calendar_dates.txt")


def test_frequencies_past_the_limit_on_trains_are_refused(importer):
    name = feed(importer, frequencies="trip_id,start_time,end_time,headway_secs\n1,00:00:00,99:00:00,1\n")
    assert "more than 100,000 trains" in importer.faults(name, *MONDAY)[0]
