"""Starts the image's entry point as a container would, but with every address on loopback."""

import os
import re
import shutil
import subprocess

from benchmarks.load.servers import free_address, wait_until


class Container:
    """A server that runs as the image's user, who can write only to the `writable` folders."""

    def __init__(self, image, arguments, environment, writable):
        self._image, self._writable, self._addresses = image, writable, {}
        variables = image.environment | {name: image.placed(value) for name, value in environment.items()}
        variables |= {"HOME": image.placed("/var/lib/emuplan"), "TMPDIR": image.placed("/tmp")}
        self.environment = {name: self._on_loopback(value) for name, value in variables.items()}
        self._command = image.command("ENTRYPOINT") + [self._on_loopback(image.placed(a)) for a in arguments]
        self.log = image.root / "server.log"

    def __enter__(self):
        user = self._image.user()
        for folder in map(self._image.path, self._writable):
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir(parents=True)
            os.chown(folder, user.get("user", -1), user.get("group", -1))
        with self.log.open("w") as log:
            self.process = subprocess.Popen(self._command, cwd="/", env=self.environment, stderr=log, **user)
        try:
            wait_until(self._is_listening, "the server to listen")
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *exception):
        self.process.kill()
        self.process.wait()

    def address(self, port):
        """What stands in for a port of the container. A port that the server was not given has none."""
        return self._addresses[port]

    def _on_loopback(self, text):
        def stand_in(match):
            return self._addresses.setdefault(int(match[1]), free_address())

        return re.sub(r"0\.0\.0\.0:(\d+)", stand_in, text)

    def _is_listening(self):
        assert self.process.poll() is None, self.log.read_text()
        return '"listening"' in self.log.read_text()
