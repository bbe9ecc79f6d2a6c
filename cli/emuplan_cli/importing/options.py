"""What the command line says about how to read an input."""

import datetime
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import dataclass, fields
from fnmatch import fnmatchcase

KM_PER_UNIT = {"km": 1.0, "m": 0.001, "mi": 1.609344, "ft": 0.0003048}


@dataclass(frozen=True)
class ImportOptions:
    """Each field has the name under which `add_input_arguments` stores its flag."""

    date: datetime.date | None = None
    train_patterns: Sequence[str] = ()
    skip_faulty: bool = False
    encoding: str | None = None
    distance_unit: str | None = None
    aliases: Sequence[tuple[str, str]] = ()
    derive_empty_runs: float | None = None
    sheets: Sequence[str] = ()
    columns: Sequence[tuple[str, str]] = ()
    decimal: str | None = None
    route_types: Sequence[int] = ()
    routes: Sequence[str] = ()
    agencies: Sequence[str] = ()
    fleet_per_route: bool = False

    @classmethod
    def from_arguments(cls, args: Namespace) -> "ImportOptions":
        return cls(**{field.name: getattr(args, field.name) for field in fields(cls)})

    def wants_train(self, train_id: str) -> bool:
        return not self.train_patterns or any(
            fnmatchcase(train_id.casefold(), pattern.casefold()) for pattern in self.train_patterns
        )
