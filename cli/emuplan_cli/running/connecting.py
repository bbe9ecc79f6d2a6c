"""Opens a client from a command's flags, and words its errors for the command line."""

import json
import os
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

from emuplan_cli.console.errors import CommandError, InputError
from emuplan_cli.files.storage import read_limited
from emuplan_client import AlreadyExistsError, Client, EmuplanError, InvalidRequestError, Tls

_MOST_TOKEN_BYTES = 2**20


@contextmanager
def connect(args: Namespace) -> Iterator[Client]:
    """Gives a client of `--server`. Its errors leave the block as the command's own."""
    try:
        client = Client(args.server, tls=tls_of(args), token=_token(args))
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}") from error
    except ValueError as error:
        raise InputError(str(error)) from error
    try:
        with client:
            yield client
    except InvalidRequestError as error:
        faults = [f"{fault.field}: {fault.description}" for fault in error.faults]
        raise InputError(*faults or [str(error)]) from error
    except AlreadyExistsError as error:
        raise InputError(str(error)) from error
    except EmuplanError as error:
        retry = f" (try again in {error.retry_after:g} s)" if error.retry_after else ""
        raise CommandError(f"{error}{retry}") from error


def tls_of(args: Namespace) -> Tls | None:
    tls = Tls(
        ca_file=args.tls_ca, cert_file=args.client_cert, key_file=args.client_key, server_name=args.tls_name
    )
    return tls if args.tls or tls != Tls() else None


def _token(args: Namespace) -> str | None:
    # There is no flag for the token itself: other users of the machine could read it in the process list.
    if args.token_file is None:
        return os.environ.get("EMUPLAN_TOKEN") or None
    data = read_limited(args.token_file, _MOST_TOKEN_BYTES)
    words = data.decode(json.detect_encoding(data), errors="replace").split()
    if len(words) != 1:
        raise InputError(f"{args.token_file}: must hold one token and nothing else, not even its tenant")
    return words[0]
