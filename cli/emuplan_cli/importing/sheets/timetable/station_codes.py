"""Keeps stations apart that have one name but different codes."""

from collections import defaultdict
from collections.abc import Sequence

from emuplan_cli.importing.draft import Draft
from emuplan_cli.importing.sheets.sheet import Sheet
from emuplan_cli.importing.text import listed, spelling_key


def mark_namesakes(sheets: Sequence[Sheet], draft: Draft) -> None:
    stations: dict[str, dict[str, str]] = defaultdict(dict)
    for sheet in sheets:
        fields = [field for field in ("station", "origin", "destination") if f"{field}_code" in sheet.columns]
        for row in sheet.rows() if fields else ():
            for field in fields:
                if row.has(field) and row.has(f"{field}_code"):
                    name, code = row.raw_text(field), row.raw_text(f"{field}_code")
                    stations[spelling_key(name)].setdefault(spelling_key(code), f"{name} [{code}]")
    shared = {key: list(names.values()) for key, names in stations.items() if len(names) > 1}
    for sheet in sheets:
        sheet.namesakes = set(shared)
    if shared:
        first, second, *_ = next(iter(shared.values()))
        draft.warn(
            f"{sheets[0].grid.source}: stations that have one name but different codes are kept apart, as "
            f"{listed(name for names in shared.values() for name in names)}; if two are one place, "
            f'add --alias "{second}={first}"'
        )
