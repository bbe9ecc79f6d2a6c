"""The README and the manual agree with the product."""

import re
import shlex
from argparse import _SubParsersAction

import pytest

from emuplan_cli.main import build_parser, main
from tests.programs import EXAMPLES, ROOT

TUTORIAL = ROOT / "docs/tutorial.md"
PAGES = [ROOT / "README.md", EXAMPLES / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def text_of(page):
    return page.read_text(encoding="utf-8")


def commands(block):
    """Each command's words, and the exit status that its comment names."""
    for line in block.replace("\\\n", " ").splitlines():
        status = re.search(r"# exit status (\d)", line)
        yield shlex.split(line, comments=True), int(status[1]) if status else 0


def assert_quotes(quoted, printed):
    """The quoted lines were printed in that order, with any spacing, and with any text for a `…`."""
    left = (" ".join(line.split()) for line in printed.splitlines())
    for line in filter(str.strip, quoted.splitlines()):
        pattern = ".*".join(map(re.escape, " ".join(line.split()).split("…")))
        assert any(re.fullmatch(pattern, one) for one in left), f"{line!r} is not in:\n{printed}"


def test_the_tutorial_runs_as_it_stands(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(EXAMPLES)
    blocks = BLOCK.findall(text_of(TUTORIAL))
    assert {kind for kind, _ in blocks} == {"csv", "sh", "text"}
    for kind, block in blocks:
        if kind == "csv":
            assert any(text_of(table).startswith(block) for table in EXAMPLES.glob("*.csv")), block
        elif kind == "sh":
            capsys.readouterr()
            for (program, *arguments), status in commands(block):
                assert (program, main(arguments)) == ("emuplan", status), arguments
        else:
            assert_quotes(block, capsys.readouterr().out)


def flags_of(parser):
    for action in parser._actions:
        yield from action.option_strings
        if isinstance(action, _SubParsersAction):
            for command in action.choices.values():
                yield from flags_of(command)


def test_the_flags_that_the_manual_names_exist():
    with_other_programs = {"development.md", "performance.md"}
    text = "".join(BLOCK.sub("", text_of(page)) for page in PAGES if page.name not in with_other_programs)
    named = {flag for code in re.findall("`([^`]+)`", text) for flag in re.findall(r"--[a-z][a-z-]*", code)}
    assert named
    assert named <= set(flags_of(build_parser()))


def anchors(page):
    headings = re.findall("^#+ (.*)", BLOCK.sub("", text_of(page)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
