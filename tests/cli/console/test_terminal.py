"""Users' text stays text, and tables line up."""

from emuplan_cli.console.terminal import note, say, table


def test_control_codes_and_line_breaks_are_spelled_out(capsys):
    say("G1\x1b[2J\nPassed\r\x9b\u202e", "北京南 [red]")
    note("\x07")
    assert capsys.readouterr() == ("G1\\x1b[2J\\nPassed\\r\\x9b\\u202e\n北京南 [red]\n", "\\x07\n")


def test_a_table_counts_chinese_double_and_puts_numbers_right():
    assert table([("Depot", "Tasks"), ("北京南", "7"), ("A", "1,200")]) == [
        "Depot   Tasks",
        "北京南      7",
        "A       1,200",
    ]
