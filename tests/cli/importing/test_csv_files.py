"""A timetable of one row a train reads alike however it was saved, or is refused with its place."""

import pytest

HEADER = "train,origin,destination,departure,arrival,distance_km\n"
CLEAN = HEADER + "0300,North,South,08:15,17:02,1090\nG2,South,North,20:15,25:10,505.5\n"
RUNS = [("0300", "North", "South", "08:15", "17:02", 1090), ("G2", "South", "North", "20:15", "25:10", 505.5)]

SAVED_FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "old Mac line ends": CLEAN.replace("\n", "\r").encode(),
    "semicolons and decimal commas": CLEAN.replace(",", ";")
    .replace("505.5", "505,5")
    .replace("1090", "1.090"),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "thousands comma": CLEAN.replace("1090", '"1,090"'),
    "thousands space": CLEAN.replace("1090", "1\u00a0090 km"),
    "title, gaps and total": "Summer timetable, 2026\n\n"
    + CLEAN.replace("\nG2", "\n,,,\nG2")
    + "Total,,,,,1595\n",
    "header on every page": CLEAN.replace("G2", HEADER + "G2"),
    "row of units": CLEAN.replace("_km\n", "\n,,,hh:mm,hh:mm,km\n"),
    "stray spaces": CLEAN.replace(",", " ,\u3000"),
    "capitals": CLEAN.replace(HEADER, HEADER.upper()).replace("G2,South", "G2,SOUTH"),
    "text formula": CLEAN.replace("0300", '"=""0300"""'),
    "full-width digits": CLEAN.replace("08:15", "０８：１５").replace("1090", "１０９０"),
    "twelve-hour clock": CLEAN.replace("08:15", "8:15 AM").replace("20:15", "8:15 PM").replace("25:", "1:"),
    "dated times": CLEAN.replace("20:15,25:10", "2026-03-01 20:15,2026-03-02 01:10"),
    "metres": CLEAN.replace("distance_km", "Distance (m)")
    .replace("1090", "1090000")
    .replace("505.5", "505500"),
}


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_each_saved_form_gives_the_same_trains(importer, form):
    assert importer.runs(SAVED_FORMS[form]) == RUNS


@pytest.mark.parametrize(
    "header",
    [
        "Train number,Origin station,Destinati-on station,Departure time,Arrival time,Travel distance (km),"
        "EMU type,Company",
        "车次,始发站,终到站,发车时间,到达时间,里程,车型,担当局",
        "车次号,起点站,终点站,开车时间,终到时间,运行里程（公里）,动车组型号,路局",
        "車次,起站,訖站,發車時間,到達時間,距離,車型,擔當局",
        "车次 Train,始发站 From,终到站 To,Dep.,Arr.,km,Unit type,Operator",
    ],
)
def test_usual_headers_are_known(importer, header):
    train = importer.trains(f"{header}\nG1,A,B,08:15,10:00,300,CRH1,East\n")["G1"]
    assert (train.origin, train.destination, train.departure, train.arrival) == ("A", "B", "08:15", "10:00")
    assert (train.distance_km, train.emu_type, train.company) == (300, "CRH1", "East")


@pytest.mark.parametrize(
    ("encoding", "origin", "destination"),
    [
        ("gbk", "北京南", "上海虹桥"),
        ("gbk", "襄阳东", "天水南"),
        ("big5", "台北", "左營"),
        ("cp1252", "Zürich", "Genève"),
        ("cp1251", "Москва", "Тверь"),
        ("cp932", "東京", "新大阪"),
    ],
)
def test_a_code_page_is_found_and_announced(importer, encoding, origin, destination):
    text = CLEAN.replace("North", origin).replace("South", destination)
    assert importer.runs(text.encode(encoding))[0][1:3] == (origin, destination)
    assert f"({origin}, {destination}); if these names look wrong" in importer.said


@pytest.mark.parametrize("encoding", ["gbk", "big5"])
def test_chinese_headers_settle_the_code_page(importer, encoding):
    text = "車次,起站,終點站,發車時間,到達時間,里程\n1,甲,乙,08:00,09:00,100\n"
    assert importer.runs(text.encode(encoding))[0][1:3] == ("甲", "乙")


def test_an_unclear_code_page_is_asked_for(importer):
    data = CLEAN.replace("North", "Málaga").replace("South", "A Coruña").encode("cp1252")
    assert "--encoding cp1252 (A Coruña" in importer.faults(data)[0]
    assert importer.runs(data, "--encoding", "cp1252")[0][2] == "A Coruña"


def test_a_stray_byte_in_utf8_is_named_and_does_not_garble_the_rest(importer):
    data = CLEAN.replace("North", "Zürich").replace("South", "Genève").encode().replace(b"G2", b"G\xe92")
    assert importer.faults(data)[0].startswith("t.csv, row 3: has a character that is not utf-8")


@pytest.mark.parametrize(("arrival", "km"), [("17:02", 1090), ("08:17", 1.09)])
def test_the_running_time_tells_thousands_from_decimals(importer, arrival, km):
    assert importer.runs(f"{HEADER}G1,A,B,08:15,{arrival},".replace(",", ";") + "1,090\n")[0][5] == km
    assert f'read "1,090" as {km}' in importer.said


def test_a_number_that_its_column_and_its_running_time_dispute_is_asked_for(importer):
    text = CLEAN.replace(",", ";").replace("1090", "1,090").replace("505.5", "505,5")
    assert '"1,090" could be 1090 or 1.09' in importer.faults(text)[0]
    assert importer.runs(text, "--decimal", "comma")[0][5] == 1.09


def test_one_sheet_is_not_read_with_two_decimal_marks(importer):
    text = HEADER + 'G1,A,B,08:00,09:00,"1,090"\nG2,B,A,10:00,10:02,"1,090"\n'
    assert 'row 3, column F (distance_km): "1,090" could be 1090 or 1.09' in importer.faults(text)[0]


def test_an_unquoted_comma_does_not_shift_a_row_unnoticed(importer):
    text = HEADER.replace("\n", ",emu_type,company\n") + "G1,A,B,08:15,17:02,1,090,,\n"
    assert importer.faults(text)[0].startswith("t.csv, row 2: has 9 cells for 8 columns")


def test_an_unclosed_quote_does_not_swallow_rows_unnoticed(importer):
    text = CLEAN.replace("km\n", "km,remark\n").replace("1090", '1090,"late')
    assert "t.csv, row 2: is not valid CSV" in importer.faults(text)[0]


FAULTY = CLEAN + "G3,,South,8:75,09:00,far\nG4,North,South,08:00,09:00,-5\nG2,North,South,06:00,07:00,50\n"


def test_all_faults_are_listed_with_row_and_column_also_those_of_the_solver(importer):
    assert importer.faults(FAULTY) == [
        "t.csv, row 4, column B (origin): is empty (train G3)",
        't.csv, row 4, column D (departure): "8:75" is not a time; write it as 08:15, 8:15 PM or 25:10'
        " (train G3)",
        't.csv, row 4, column F (distance_km): "far" is not a number (train G3)',
        "t.csv, row 5, column F (distance_km): must not be negative, but is -5 (train G4)",
        "t.csv, row 6, column A (train): duplicate id 'G2', which row 3 has too",
        "mend these, or add --skip-faulty to go on with the 2 sound trains",
    ]


def test_skipping_faulty_trains_names_each(importer):
    assert importer.runs(FAULTY, "--skip-faulty") == RUNS
    assert all(f"left out: t.csv, row {row}," in importer.said for row in (4, 5, 6))


def test_trains_that_are_not_chosen_may_be_faulty(importer):
    assert importer.runs(FAULTY, "--trains", "03*") == RUNS[:1]


def test_other_headers_are_mapped_by_name_or_letter(importer):
    text = CLEAN.replace("train,origin", "Zug,Von")
    assert "name it with --column train=HEADER (not recognised: Zug, Von)" in importer.faults(text)[0]
    assert importer.runs(text, "--column", "train=zug", "--column", "origin=B") == RUNS


def test_two_columns_of_one_meaning_are_not_chosen_between(importer):
    text = HEADER.replace("\n", ",Train no.\n") + "t17,A,B,08:00,09:00,50,G1\n"
    assert "columns A (train) and G (Train no.) could each be the train" in importer.faults(text)[0]
    assert list(importer.trains(text, "--column", "train=G")) == ["G1"]


def test_unread_columns_and_unlikely_speeds_are_pointed_out(importer):
    importer.problem(HEADER.replace("\n", ",Class\n") + "G1,A,B,08:00,09:00,50000,x\n")
    assert "did not read these columns: Class" in importer.said
    assert "check the times and distances of G1 (50,000 km/h)" in importer.said


def test_the_present_circulation_is_kept(importer):
    assert importer.trains(HEADER.replace("\n", ",交路\n") + "G1,A,B,08:00,09:00,50,07\n")["G1"].block == "07"


def test_control_codes_in_a_message_stay_text(importer):
    importer.faults(HEADER + "G1,A,B,08:00,09:00,\x1b[2J\n")
    assert "\x1b" not in importer.said
    assert "\\x1b[2J" in importer.said


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (HEADER.encode(), "has no trains"),
        (b"%PDF-1.7", "is not a CSV file"),
        (b"<html><table>", "is a web page"),
        (b"G1,A,B,08:00,09:00,50", "has no header row"),
        (b"PK\x03\x04 cut short", "is damaged"),
    ],
)
def test_a_file_without_a_timetable_is_refused_with_the_cause(importer, content, cause):
    assert cause in importer.faults(content)[0]
