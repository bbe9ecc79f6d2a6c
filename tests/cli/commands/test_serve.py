"""`emuplan serve`, and the flags that reach a secured one."""

import socket
from pathlib import Path

import trustme

from benchmarks.load.servers import ServerProcess
from tests.programs import EMUPLAN, run

TOKEN = "a-token-of-this-test"


def test_bad_settings_are_bad_input_and_all_named(emuplan):
    _, err = emuplan("serve", "--listen", "nowhere", "--max-solves", "0", status=2)
    assert [line.split(": ")[1] for line in err.splitlines()] == ["--listen", "--max-solves"]


def test_a_port_that_is_taken_is_a_failure(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        done = run(*EMUPLAN, "serve", "--listen", address, "--database", f"sqlite:///{tmp_path}/j", status=1)
    assert address in done.stderr.splitlines()[-1]
    assert "Traceback" not in done.stderr


def test_mutual_tls_with_a_token_from_a_file_or_the_environment(emuplan, shuttle, tmp_path, monkeypatch):
    authority = trustme.CA()
    authority.cert_pem.write_to_path("ca.pem")
    for name in ("server", "client"):
        certificate = authority.issue_cert(f"{name}.test")
        certificate.cert_chain_pems[0].write_to_path(f"{name}.pem")
        certificate.private_key_pem.write_to_path(f"{name}.key")
    Path("tokens").write_text(f"planners {TOKEN}\n")
    Path("token").write_text(f"{TOKEN}\r\n", encoding="utf-16")
    settings = "--tls-cert server.pem --tls-key server.key --tls-client-ca ca.pem --tokens-file tokens"
    with ServerProcess(tmp_path, *settings.split()) as server:
        tls = ["--server", server.address, "--tls-ca", "ca.pem", "--tls-name", "server.test"]
        mutual = [*tls, "--client-cert", "client.pem", "--client-key", "client.key"]
        assert emuplan("solve", shuttle(), *mutual, "--token-file", "token").out.startswith("Optimal")
        assert "cannot reach" in emuplan("solve", shuttle(), *tls, "--token-file", "token", status=1).err
        assert "token" in emuplan("jobs", "list", *mutual, status=1).err
        _, err = emuplan("jobs", "list", *mutual, "--token-file", "tokens", status=2)
        assert "one token" in err
        assert TOKEN not in err
        monkeypatch.setenv("EMUPLAN_TOKEN", TOKEN)
        assert "no jobs" in emuplan("jobs", "list", *mutual).err
