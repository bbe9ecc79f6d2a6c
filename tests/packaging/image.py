"""Follows the Dockerfile without a container engine: its folders lie under a root of their own.

The build stage's commands run as they are written. Not followed are the base image, for which a
Python of this machine stands in, and the last stage's RUN, which adds the user. pip writes no bytecode,
since most of it would never be read.
"""

import json
import os
import re
import shlex
import shutil
from pathlib import Path

from tests.programs import ROOT, run

_FOLDERS = re.compile(r"/(opt/emuplan|var/lib/emuplan|etc/emuplan|run/secrets|src|tmp)\b")
_SYSTEM_PATH = "/usr/bin:/bin"


class Image:
    def __init__(self, root, python):
        self.root = root
        self.environment = {}
        self.settings = {}
        (tools := root / "bin").mkdir()
        (tools / "python").symlink_to(python)
        self._base_path = f"{tools}:{_SYSTEM_PATH}"
        stage = None
        for instruction, text in _instructions():
            if instruction == "FROM":
                stage = text.split()[-1]
            elif instruction == "ENV":
                self._set_variables(text)
            elif stage == "build":
                self._build(instruction, text)
            else:
                self.settings[instruction] = text

    def placed(self, text):
        """The text with the image's folders moved under the root."""
        return _FOLDERS.sub(lambda match: f"{self.root}{match[0]}", text)

    def path(self, text):
        return Path(self.placed(text))

    def make_read_only(self):
        """Not the kernels: their copy takes their modes, and numba ignores a read-only folder."""
        run("chmod", "-R", "a-w", self.path("/opt/emuplan"))
        run("chmod", "-R", "u+w", self.environment["PREBUILT_KERNELS"])

    def command(self, instruction):
        """The words of ENTRYPOINT, CMD or HEALTHCHECK."""
        text = self.settings[instruction]
        return [self.placed(word) for word in json.loads(text[text.index("[") :])]

    def user(self):
        """What `subprocess` needs to become the image's user. Tests that are not root stay as they are."""
        user, group = map(int, self.settings["USER"].split(":"))
        return {"user": user, "group": group, "extra_groups": []} if os.geteuid() == 0 else {}

    def _set_variables(self, text):
        for name, value in (pair.split("=", 1) for pair in shlex.split(text)):
            self.environment[name] = self.placed(value).replace("$PATH", self._base_path)

    def _build(self, instruction, text):
        if instruction == "WORKDIR":
            self._folder = self.path(text)
            self._folder.mkdir()
        elif instruction == "COPY":
            self._copy(*text.split())
        else:
            assert instruction == "RUN", f"{instruction} is not followed here"
            # The builder's own variables say where pip finds packages.
            environment = os.environ | self.environment | {"PIP_COMPILE": "0"}
            run("sh", "-c", self.placed(text), cwd=self._folder, env=environment, umask=0o022)

    def _copy(self, source, target):
        ignore_rules = (ROOT / ".dockerignore").read_text().split("\n")
        context = [rule[1:] for rule in ignore_rules if rule.startswith("!")]
        for name in context if source == "." else [context[context.index(source)]]:
            copy = self._folder / target / name if source == "." else self._folder / target
            copy.parent.mkdir(parents=True, exist_ok=True)
            if (ROOT / name).is_dir():
                shutil.copytree(ROOT / name, copy, ignore=shutil.ignore_patterns("__pycache__"))
            else:
                shutil.copy(ROOT / name, copy)


def _instructions():
    text = (ROOT / "deploy/Dockerfile").read_text().replace("\\\n", " ")
    return [line.split(" ", 1) for line in text.splitlines() if line and not line.startswith("#")]
