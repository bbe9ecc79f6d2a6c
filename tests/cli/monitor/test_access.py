"""Tokens, tenants, TLS, other sites and other names."""

import socket
import ssl
from urllib.parse import urlsplit

import pytest
import trustme

from benchmarks.load.servers import ServerProcess
from emuplan_cli.main import main
from tests.cli.monitor.visitors import NORTH, SOUTH, WEB, ask, cookie_of, sign_in, upload, url_of
from tests.server.problems import shuttle


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("access"), trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(folder / "pem")
    (folder / "tokens").write_text(f"north {NORTH}\nsouth {SOUTH}\n")
    return folder


@pytest.fixture(scope="module")
def guarded(files):
    with ServerProcess(files, *WEB, "--tokens-file", files / "tokens", "--log-level", "debug") as process:
        yield process


@pytest.fixture(scope="module")
def mutual(files):
    with ServerProcess(files, *WEB, *mutual_tls(files)) as process:
        yield process


@pytest.fixture(params=["beside", "apart"])
def guarded_url(request, guarded, start_apart):
    is_apart = request.param == "apart"
    return url_of(start_apart(guarded.address) if is_apart else guarded)


def mutual_tls(files):
    return "--tls-cert", files / "pem", "--tls-key", files / "pem", "--tls-client-ca", files / "ca"


def test_a_visitor_has_the_rights_of_their_token_and_no_more(guarded, guarded_url):
    url = guarded_url
    north, south = cookie_of(url, NORTH), cookie_of(url, SOUTH)
    path = upload(url, {"action": "start"}, cookie=north).headers["location"]
    job, job_id = url + path[1:], path.removeprefix("/jobs/")
    assert guarded.log("job submitted", job_id=job_id, tenant="north")
    assert job_id in ask(url, cookie=north).text
    assert job_id not in ask(url, cookie=south).text
    for cookie, status in ((south, 404), ("", 401), (north + "x", 401)):
        for action, body in (
            ("", None),
            ("/report", None),
            ("/plan.json", None),
            ("/stop", ""),
            ("/delete", ""),
        ):
            assert ask(job + action, body, cookie=cookie).status == status
        assert ask(f"{job}/live", cookie=cookie).text == ""
    assert {ask(url + path).status for path in ("", "new", "template.xlsx")} == {401}
    assert "Optimal" in ask(f"{job}/live", cookie=north).text
    assert "token-of" not in guarded.log_path.read_text()


def test_signing_in_keeps_only_a_known_token_and_leads_nowhere_else(guarded):
    url = url_of(guarded)
    for token in ("", "token-of-a-stranger", "with a space", "令牌"):
        answer = sign_in(url, token)
        assert (answer.status, answer.headers["set-cookie"]) == (401, None)
    assert sign_in(url, "x" * 10_000).status == 413
    answer = sign_in(url, NORTH, "/?state=failed")
    assert answer.headers["location"] == "/?state=failed"
    assert "HttpOnly" in answer.headers["set-cookie"]
    for elsewhere in ("//other.test", "/\\other.test", "/\t/other.test", "https://other.test"):
        assert sign_in(url, NORTH, elsewhere).headers["location"] == "/"
    assert "Max-Age=0" in ask(f"{url}sign-out", "").headers["set-cookie"]


@pytest.mark.parametrize(("token", "megabytes", "status"), [(None, 60, b"401"), (NORTH, 65, b"413")])
def test_an_upload_is_refused_before_its_body_is_read(guarded, token, megabytes, status):
    place = urlsplit(url := url_of(guarded))
    cookie = cookie_of(url, token) if token else ""
    head = (
        f"POST /new HTTP/1.1\r\nHost: {place.netloc}\r\nCookie: {cookie}\r\n"
        f"Content-Type: multipart/form-data; boundary=x\r\nContent-Length: {megabytes << 20}\r\n\r\n"
    )
    with socket.create_connection((place.hostname, place.port), timeout=30) as connection:
        connection.sendall(head.encode())
        assert connection.recv(100).split()[1] == status


@pytest.mark.parametrize(
    "headers",
    [
        {"sec_fetch_site": "cross-site", "sec_fetch_dest": "document"},
        {"sec_fetch_site": "same-site"},
        {"origin": "http://127.0.0.1:1"},
        {"origin": "null"},
    ],
)
def test_another_site_can_change_nothing(url, client, headers):
    job = client.submit_job(shuttle())
    client.wait_for_job(job.id)
    assert ask(f"{url}jobs/{job.id}/delete", "", **headers).status == 403
    assert upload(url, {"action": "start"}, **headers).status == 403
    assert [listed.id for listed in client.list_jobs()] == [job.id]
    assert ask(f"{url}jobs/{job.id}/delete", "", origin=url.rstrip("/")).status == 303


def test_another_site_may_link_to_a_page_but_not_embed_it(url):
    assert ask(url, sec_fetch_site="cross-site", sec_fetch_dest="iframe").status == 403
    answer = ask(url, sec_fetch_site="cross-site", sec_fetch_dest="document")
    assert answer.status == 200
    assert "default-src 'none'; script-src 'self';" in answer.headers["content-security-policy"]


def test_a_name_that_anyone_could_point_here_needs_tokens_or_a_listing(server, guarded, start_apart):
    listed = url_of(start_apart(server.address, "--web-hosts", "Plan.test"))
    for url in (url_of(server), listed):
        assert {ask(url, host=host).status for host in ("localhost:1", "[::1]:1", "127.0.0.1")} == {200}
        assert ask(url, host="other.test", cookie=f"emuplan-token={SOUTH}").status == 403
        assert sign_in(url, SOUTH, host="localhost.other.test").status == 403
    assert ask(listed, host="plan.test:80").status == 200
    assert ask(url_of(guarded), host="other.test", cookie=f"emuplan-token={SOUTH}").status == 200


def test_browsers_need_the_certificate_that_the_api_asks_for(mutual, files, start_apart):
    own = ("--tls-ca", files / "ca", "--client-cert", files / "pem", "--client-key", files / "pem")
    apart = start_apart(mutual.address, *own, *mutual_tls(files))
    for url in (url_of(mutual), url_of(apart)):
        tls = ssl.create_default_context(cafile=files / "ca")
        with pytest.raises(OSError):
            ask(url, tls=tls)
        tls.load_cert_chain(files / "pem")
        assert "There are no jobs yet" in ask(url, tls=tls).text
        assert "Secure" in sign_in(url, NORTH, tls=tls).headers["set-cookie"]

    lending = start_apart(mutual.address, *own)
    assert lending.process.wait(60) == 2
    assert "would lend its --client-cert" in lending.log_path.read_text()


def test_neither_command_listens_openly_beyond_loopback(server, start_apart, capsys):
    assert main(["serve", "--listen", "127.0.0.1:0", "--web-listen", "0.0.0.0:0"]) == 2
    assert "--web-listen: 0.0.0.0:0 is open to other machines" in capsys.readouterr().err
    apart = start_apart(server.address, "--web-listen", "0.0.0.0:0")
    assert apart.process.wait(60) == 2
    assert "is open to other machines" in apart.log_path.read_text()


def test_a_monitor_takes_no_token_of_its_own(guarded, start_apart, capsys):
    assert main(["monitor", "--server", guarded.address, "--token-file", "token"]) == 2
    assert "no token of its own" in capsys.readouterr().err
    apart = start_apart(guarded.address, environment={"EMUPLAN_TOKEN": NORTH})
    assert ask(url_of(apart)).status == 401
