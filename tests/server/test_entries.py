"""Every list of a request is counted from its bytes, before it is parsed."""

import random

import pytest
from google.protobuf import struct_pb2
from google.protobuf.message import DecodeError

from benchmarks.load.shapes import nested
from emuplan.v1 import jobs_pb2, service_pb2
from emuplan_server.admission.entries import excess_of
from tests.server.problems import endless

REQUESTS = [
    method.input_type
    for file in (service_pb2, jobs_pb2)
    for service in file.DESCRIPTOR.services_by_name.values()
    for method in service.methods
]


def lists_in(descriptor, outer=()):
    for field in descriptor.fields:
        if field.is_repeated:
            yield (*outer, field)
        if field.message_type:
            yield from lists_in(field.message_type, (*outer, field))


def test_every_list_of_every_request_is_counted():
    lists = [(request, path) for request in REQUESTS for path in lists_in(request)]
    assert len(lists) > 50
    for request, (*outer, field) in lists:
        is_number = field.type not in (field.TYPE_MESSAGE, field.TYPE_STRING, field.TYPE_BYTES)
        entries = nested(bytes(8 * 30), field.number) if is_number else nested(b"", field.number) * 30
        fault = excess_of(nested(entries, *(f.number for f in outer)), request, 20)
        assert fault.field == ".".join(f.name for f in (*outer, field))


def test_the_count_is_exact_and_covers_maps_and_numbers_that_are_not_packed():
    data = service_pb2.SolveRequest(problem=endless()).SerializeToString()
    assert excess_of(data, service_pb2.SolveRequest.DESCRIPTOR, 10**4) is None
    data = service_pb2.SolveRequest(problem={"depots": endless().depots}).SerializeToString()
    assert excess_of(data, service_pb2.SolveRequest.DESCRIPTOR, 24) is None
    assert excess_of(data, service_pb2.SolveRequest.DESCRIPTOR, 23)
    assert excess_of(nested(b"", 1) * 21, struct_pb2.Struct.DESCRIPTOR, 20).field == "fields"
    assert excess_of(b"\x18\x01" * 21, jobs_pb2.ListJobsRequest.DESCRIPTOR, 20).field == "states"


def test_reading_stops_in_a_flood_of_single_fields():
    assert "more fields" in excess_of(b"\x08\x01" * 1000, jobs_pb2.ListJobsRequest.DESCRIPTOR, 20).description


def test_damaged_bytes_give_nothing_but_a_decode_error():
    draw, errors = random.Random(1), 0
    sound = service_pb2.SolveRequest(problem=endless()).SerializeToString()[:400]
    for _ in range(300):
        data = bytearray(sound[: draw.randrange(1, 400)])
        data[draw.randrange(len(data))] = draw.randrange(256)
        try:
            excess_of(bytes(data), service_pb2.SolveRequest.DESCRIPTOR, 1000)
        except DecodeError:
            errors += 1
    assert errors
    with pytest.raises(DecodeError):
        excess_of(b"\xff" * 100, service_pb2.SolveRequest.DESCRIPTOR, 20)
