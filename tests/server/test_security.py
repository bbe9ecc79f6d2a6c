"""TLS, client certificates, tokens and tenants."""

import threading

import grpc
import pytest
import trustme

from benchmarks.load import shapes
from benchmarks.load.servers import ServerProcess, wait_until
from emuplan_client import Client, NotFoundError, Tls, UnauthenticatedError, UnavailableError
from emuplan_server.jobs.location import parse_url, secrets_of
from emuplan_server.logs import hidden
from emuplan_server.security import read_tokens
from tests.server.harness import is_serving
from tests.server.problems import shuttle

NORTH, SOUTH, STRANGER = "token-of-the-north-1", "token-of-the-south-2", "token-of-a-stranger-3"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("security")
    ours, theirs = trustme.CA(), trustme.CA()
    ours.cert_pem.write_to_path(folder / "ca")
    theirs.cert_pem.write_to_path(folder / "other-ca")
    for name, authority in (("server", ours), ("client", ours), ("outsider", theirs)):
        certificate = authority.issue_cert("127.0.0.1")
        certificate.cert_chain_pems[0].write_to_path(folder / f"{name}.crt")
        certificate.private_key_pem.write_to_path(folder / f"{name}.key")
    (folder / "tokens").write_text(f"# tenant token\nnorth {NORTH}\nsouth {SOUTH}\n")
    return folder


def tls_flags(files):
    return "--tls-cert", files / "server.crt", "--tls-key", files / "server.key"


@pytest.fixture(scope="module")
def server(files):
    flags = ("--tokens-file", files / "tokens", "--health-listen", "127.0.0.1:0", "--log-level", "debug")
    with ServerProcess(files, *tls_flags(files), *flags) as process:
        yield process


@pytest.fixture
def connect(server, files):
    return lambda token: Client(server.address, tls=Tls(ca_file=files / "ca"), token=token)


@pytest.mark.parametrize("token", [None, STRANGER, NORTH[:-1]])
def test_no_call_is_answered_without_a_known_token(connect, token):
    with connect(token) as client:
        for call in (client.solve, client.validate_problem, client.submit_job):
            with pytest.raises(UnauthenticatedError):
                call(shuttle())
        with pytest.raises(UnauthenticatedError):
            client.wait_for_job("abc")


@pytest.fixture
def channel(server, files):
    with grpc.secure_channel(server.address, grpc.ssl_channel_credentials((files / "ca").read_bytes())) as it:
        yield it


@pytest.mark.parametrize(
    ("method", "code"),
    [
        ("emuplan.v1.CirculationService/Solve", "UNAUTHENTICATED"),
        ("emuplan.v1.JobService/SubmitJob", "UNAUTHENTICATED"),
        ("grpc.health.v1.Health/Check", "INVALID_ARGUMENT"),
    ],
)
def test_a_caller_without_a_token_is_answered_although_its_body_never_comes(channel, method, code):
    answered = threading.Event()
    with pytest.raises(grpc.RpcError) as failure:
        channel.stream_unary(f"/{method}")(iter(answered.wait, True), timeout=30)
    answered.set()
    assert failure.value.code().name == code


def test_health_takes_only_short_requests(channel, server):
    check, long = "/grpc.health.v1.Health/Check", shapes.nested(bytes(1 << 20), 100)
    with grpc.insecure_channel(server.wait_for_log("listening")["health"]) as side:
        for way, code in ((channel, "INVALID_ARGUMENT"), (side, "RESOURCE_EXHAUSTED")):
            with pytest.raises(grpc.RpcError) as failure:
                way.unary_unary(check)(long)
            assert failure.value.code().name == code
            assert way.unary_unary(check)(b"") == b"\x08\x01"
    assert next(channel.unary_stream("/grpc.health.v1.Health/Watch")(b"")) == b"\x08\x01"


def test_a_tenant_sees_only_its_own_jobs_and_no_token_is_logged(connect, server):
    with connect(NORTH) as north, connect(SOUTH) as south:
        job = north.submit_job(shuttle(), request_id="same")
        north.wait_for_job(job.id)
        for call in (south.get_job, south.cancel_job, south.delete_job, south.wait_for_job):
            with pytest.raises(NotFoundError):
                call(job.id)
        other = south.submit_job(shuttle(2), request_id="same")
        assert [listed.id for listed in north.list_jobs()] == [job.id]
        assert [listed.id for listed in south.list_jobs()] == [other.id]
    assert server.log("job submitted", job_id=job.id, tenant="north")
    assert "token-of" not in server.log_path.read_text()


def test_tokens_change_without_a_restart_and_a_faulty_file_changes_nothing(connect, server, files):
    def is_accepted(client):
        try:
            return client.validate_problem(shuttle()) == []
        except UnauthenticatedError:
            return False

    tokens, before = files / "tokens", (files / "tokens").read_text()
    with connect("a-new-token-for-the-west") as west:
        tokens.write_text(f"{before}west a-new-token-for-the-west\n")
        wait_until(lambda: is_accepted(west), "the new token")
        tokens.write_text("half a line of something")
        wait_until(lambda: is_accepted(west) and server.log(level="error"), "the complaint")
        tokens.write_text(before)
        wait_until(lambda: not is_accepted(west), "the token's withdrawal")
    with connect(NORTH) as north:
        for emptied in ("", "# nobody\n"):
            tokens.write_text(emptied)
            wait_until(lambda: not is_accepted(north), "the last token's withdrawal")
            tokens.write_text(before)
            wait_until(lambda: is_accepted(north), "its return")


def test_the_client_refuses_a_server_that_it_cannot_verify(server, files):
    for tls in (None, Tls(ca_file=files / "other-ca"), Tls(ca_file=files / "ca", server_name="elsewhere")):
        with Client(server.address, tls=tls, token=NORTH) as client, pytest.raises(UnavailableError):
            client.validate_problem(shuttle())


def test_the_health_port_needs_no_tls_and_serves_nothing_else(server):
    address = server.wait_for_log("listening")["health"]
    assert is_serving(address, "readiness")
    with Client(address, token=NORTH) as client, pytest.raises(Exception, match="Method not found"):
        client.validate_problem(shuttle())


def test_mutual_tls_admits_only_certificates_of_its_authority(start, files):
    server = start(*tls_flags(files), "--tls-client-ca", files / "ca")

    def validate_as(name):
        identity = {"cert_file": files / f"{name}.crt", "key_file": files / f"{name}.key"} if name else {}
        with Client(server.address, tls=Tls(ca_file=files / "ca", **identity)) as client:
            return client.validate_problem(shuttle())

    assert validate_as("client") == []
    for name in (None, "outsider"):
        with pytest.raises(UnavailableError):
            validate_as(name)
    assert server.log(), "refused handshakes leave the log as JSON"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_token_file_reads_the_same_however_it_was_saved(tmp_path, encoding):
    path = tmp_path / "tokens"
    path.write_bytes(f"北京局\t{NORTH} \r\n\r\n  # old\r\n北京局 {SOUTH}".encode(encoding))
    assert list(read_tokens(path).values()) == ["北京局", "北京局"]


def test_faults_in_a_token_file_name_lines_without_quoting_them(tmp_path):
    path = tmp_path / "tokens"
    path.write_text(f"{STRANGER}\nnorth tiny\nnorth {NORTH}\nsouth {NORTH}\n")
    with pytest.raises(ValueError, match="(?s)line 1.*line 2.*line 4") as failure:
        read_tokens(path)
    assert "token-of" not in str(failure.value)
    assert "tiny" not in str(failure.value)


def test_a_database_password_is_hidden_in_both_its_spellings():
    secrets = secrets_of(parse_url("postgresql://me:p%40ss@localhost/jobs?sslpassword=open-sesame"))
    assert hidden("p@ss p%40ss open-sesame", secrets) == "*** *** ***"
