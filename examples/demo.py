"""Starts a server on loopback, streams the paper's Table 10 through the client, and prints the plan."""

import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

EMUPLAN = [sys.executable, "-m", "emuplan_cli"]
PROBLEM = Path(__file__).with_name("table10.json")
MONITOR = """
To start and watch solves in a browser, run this and open http://127.0.0.1:8080/
  .venv/bin/emuplan serve --web-listen 127.0.0.1:8080"""


def wait_for_address(server: "subprocess.Popen[bytes]", log: Path) -> str:
    """Reads the port that the server chose from its log."""
    while server.poll() is None:
        for line in log.read_text().splitlines():
            if '"listening"' in line and (address := re.search(r'"address": ?"([^"]+)"', line)):
                return address[1]
        time.sleep(0.1)
    sys.exit(f"The server did not start:\n{log.read_text()}")


def main() -> int:
    with tempfile.TemporaryDirectory() as folder, (log := Path(folder, "server.log")).open("w") as log_file:
        settings = ["--listen", "127.0.0.1:0", "--database", f"sqlite:///{folder}/jobs.sqlite"]
        with subprocess.Popen([*EMUPLAN, "serve", *settings], stderr=log_file) as server:
            try:
                address = wait_for_address(server, log)
                print(f"A server listens on {address}. Sending it {PROBLEM.name}.", file=sys.stderr)
                status = subprocess.call([*EMUPLAN, "solve", PROBLEM, "--server", address])
                print(MONITOR, file=sys.stderr)
                return status
            except KeyboardInterrupt:
                return 1
            finally:
                server.terminate()


if __name__ == "__main__":
    sys.exit(main())
