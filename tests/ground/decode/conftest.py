"""Fixtures for the tests of `ideasat decode`."""

import random

import pytest

from ground.decode.file import decode_file
from ground.link.frames import split_packets


@pytest.fixture(params=[range(4), pytest.param(range(4, 40), marks=pytest.mark.long)], ids=len)
def generators(request):
    def seeded():
        for seed in request.param:
            print("seed", seed)  # pytest shows it if the test fails
            yield random.Random(seed)

    return seeded()


@pytest.fixture
def decoded(tmp_path):
    def decode(data, layer, **options):
        (tmp_path / "in").write_bytes(data)
        (tmp_path / "out").unlink(missing_ok=True)
        summary = decode_file(tmp_path / "in", layer, packets_out=tmp_path / "out", **options)
        return summary, split_packets((tmp_path / "out").read_bytes())[0]

    return decode


def places(summary):
    return [(place["offset"], place["bytes"]) for place in summary["damage"]]
