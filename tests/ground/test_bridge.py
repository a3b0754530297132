import select
import socket
import time
from contextlib import suppress

import pytest

from flight.ccsds import tc_frames
from ground.bridge import UdpStation
from ground.link.commands import command_packet, encode_command
from ground.link.dictionary import Decoder
from ground.link.frames import FrameReader
from ground.link.uplink import Transmitter
from ground.ports import LOOPBACK
from sim import ephemeris
from sim.environment.frames import geodetic
from sim.loop import fly
from sim.scenario import load_scenario
from sim.scenario.link import Link
from tests.ground.command import in_process, in_process_json
from tests.ground.dictionaries import IDEA

UNPACED = float("inf")
OPEN = ["--set", "link.authenticate=false"]


def bound():
    udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    udp.bind((LOOPBACK, 0))
    return udp


def port(udp):
    return udp.getsockname()[1]


def waiting(udp):
    found = []
    with suppress(BlockingIOError):
        while True:
            found.append(udp.recv(4096, socket.MSG_DONTWAIT))
    return found


@pytest.fixture
def ours():
    with bound() as udp:
        yield udp


@pytest.fixture
def theirs():
    with bound() as udp:
        yield udp


@pytest.fixture
def send(ours, theirs):
    def send_all(*datagrams):
        for datagram in datagrams:
            theirs.sendto(datagram, ours.getsockname())
        select.select([ours], [], [], 5)

    return send_all


@pytest.fixture(scope="module")
def in_view():
    """Return the settings for 18 s of flight right over the station."""
    block = next(ephemeris.blocks(load_scenario("one-face")))
    longitude_deg, latitude_deg, _ = geodetic(block.position_earth_m[0])
    place = [f"station.latitude_deg={latitude_deg}", f"station.longitude_deg={longitude_deg}"]
    return [*place, "duration_h=0.005", "link.authenticate=false"]


@pytest.mark.parametrize(
    "coding",
    [[], ["link={sync_marker=true, randomiser=true, reed_solomon_depth=2, convolutional=true}"]],
)
def test_a_datagram_commands_the_flight_and_bare_frames_bring_the_reports(
    ours, theirs, send, in_view, coding
):
    scenario = load_scenario("one-face", in_view + coding)
    packet = command_packet(5, encode_command("no_op"))
    cltu = Transmitter(IDEA["spacecraft_id"], None).cltu(tc_frames.SEQUENCED, 0, packet)
    station = UdpStation(scenario.link, ours, port(theirs), UNPACED, lambda t_s: send(cltu))
    list(fly(scenario, station=station))
    frames = waiting(theirs)
    assert {len(frame) for frame in frames} == {scenario.link.frame_bytes}
    found = FrameReader(scenario.link.frame_bytes).feed(b"".join(frames))
    reports = Decoder().decode(packet for on, packet in found if on == 0)["command_report"]
    assert (reports["number"].tolist(), reports["stage"].tolist()) == ([5, 5], ["accepted", "done"])


def test_a_second_carries_no_more_than_the_uplink_can_and_keeps_the_order(ours, theirs, send):
    station = UdpStation(Link(uplink_bit_s=2400), ours, port(theirs), UNPACED)
    station.exchange(0, b"")
    a, b, c = (bytes([n]) * 140 for n in range(3))
    send(a, bytes(301), b"", b, c, b"d")
    assert [station.exchange(t_s, b"") for t_s in (1, 2, 3)] == [[a, b], [c, b"d"], []]
    assert (station.traffic.cltus_up, station.traffic.cltus_dropped) == (4, 2)


def test_what_is_sent_between_passes_is_never_radiated(ours, theirs, send):
    station = UdpStation(Link(), ours, port(theirs), UNPACED)
    station.exchange(0, b"")
    send(b"stale")
    assert station.exchange(6000, b"") == []
    assert (station.traffic.passes, station.traffic.cltus_dropped) == (2, 1)


def test_a_pass_keeps_time_and_the_gap_takes_none(ours, theirs):
    station = UdpStation(Link(), ours, port(theirs), speed=50)
    began_s = time.monotonic()
    for t_s in (*range(10), *range(6000, 6011)):
        station.exchange(t_s, b"")
    assert 20 / 50 <= time.monotonic() - began_s < 5


def test_the_command_flies_a_scenario_to_its_end(tmp_path, theirs, in_view):
    with bound() as free:
        tc_port = port(free)
    options = [word for setting in in_view for word in ("--set", setting)]
    options += ["--speed", 100, "--tm-port", port(theirs), "--tc-port", tc_port]
    status, summary = in_process_json("bridge", "one-face", *options, cwd=tmp_path)
    assert (status, summary["ended"], summary["passes"]) == (0, "complete", 1)
    assert summary["frames_down"] == len(waiting(theirs)) > 0


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        ([], "--set link.authenticate=false"),
        ([*OPEN, "--speed", "0"], "--speed"),
        ([*OPEN, "--speed", "nan"], "--speed"),
        (OPEN, "choose another --tc-port"),
    ],
)
def test_bad_input_gets_one_message(tmp_path, ours, theirs, arguments, cure):
    ports = ["--tm-port", port(theirs), "--tc-port", port(ours)]
    done = in_process("bridge", "one-face", *ports, *arguments, cwd=tmp_path)
    assert (done.exit_code, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert cure in done.stderr
