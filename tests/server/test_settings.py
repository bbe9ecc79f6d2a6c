"""Flags and environment variables."""

import argparse

import pytest

from emuplan_server.settings import Settings, SettingsError, add_arguments, from_arguments


def settings(*flags, **environment):
    parser = argparse.ArgumentParser()
    add_arguments(parser)
    return from_arguments(parser.parse_args(map(str, flags)), environment)


def test_a_flag_wins_over_its_variable_and_that_over_the_default():
    assert str(settings().listen) == "127.0.0.1:50051"
    assert settings(EMUPLAN_MAX_SOLVES="5", EMUPLAN_DATABASE="") == Settings(max_solves=5)
    assert settings("--max-solves", 7, EMUPLAN_MAX_SOLVES="5").max_solves == 7


def test_all_faults_are_listed_with_their_source():
    with pytest.raises(SettingsError) as failure:
        settings("--listen", "50051", "--max-solves", 0, "--retention-hours", "nan", EMUPLAN_LOG_LEVEL="loud")
    sources = [message.split(":")[0] for message in failure.value.messages]
    assert sources == ["--listen", "--max-solves", "--retention-hours", "EMUPLAN_LOG_LEVEL"]


@pytest.mark.parametrize("url", ["mysql://me:hunter2@db/jobs", "sqlite:///:memory:", "sqlite://", "jobs.db"])
def test_a_database_that_cannot_keep_jobs_is_refused_without_showing_it(url):
    with pytest.raises(SettingsError, match="--database: expected") as failure:
        settings("--database", url)
    assert "hunter2" not in str(failure.value)


@pytest.mark.parametrize("address", ["0.0.0.0:1", "[::]:1", "planner.example:1"])
def test_listening_beyond_loopback_takes_authentication_or_a_flag(address, tmp_path):
    with pytest.raises(SettingsError, match="--allow-unauthenticated"):
        settings("--listen", address, EMUPLAN_ALLOW_UNAUTHENTICATED="false")
    assert str(settings("--listen", address, "--allow-unauthenticated").listen) == address
    (tmp_path / "tokens").write_text("north 0123456789abcdef\n")
    assert settings("--listen", address, "--tokens-file", tmp_path / "tokens").tokens_file


@pytest.mark.parametrize("address", ["localhost:1", "127.0.0.2:1", "[::1]:1"])
def test_loopback_needs_neither(address):
    assert settings("--listen", address).listen.is_loopback


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--tls-cert"], "needs both"),
        (["--tls-client-ca"], "needs both"),
        (["--tls-cert", "--tls-key"], "not a PEM certificate"),
        (["--tokens-file"], "holds no token"),
    ],
)
def test_files_are_tried_at_the_start(tmp_path, flags, words):
    path = tmp_path / "empty"
    with pytest.raises(SettingsError, match="cannot read"):
        settings(*(f"{flag}={path}" for flag in flags))
    path.touch()
    with pytest.raises(SettingsError, match=words):
        settings(*(f"{flag}={path}" for flag in flags))
