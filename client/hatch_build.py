"""Adds the messages and the licence, which lie outside this folder, to the client's distribution."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class AddSharedFiles(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        # A source distribution has its own copies; in the repository they are one folder up.
        here = Path(self.root)
        top = here if (here / "protos").is_dir() else here.parent
        messages, licence = str(top / "protos/emuplan"), str(top / "LICENSE")
        if self.target_name == "sdist":
            build_data["force_include"] |= {messages: "protos/emuplan", licence: "LICENSE"}
        else:
            build_data["force_include"][messages] = "emuplan"
            build_data["extra_metadata"][licence] = "LICENSE"
