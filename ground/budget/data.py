"""Data made, sent and stored. Sizes and rates are asked of the flight software itself."""

from collections.abc import Iterable
from typing import Any

from flight.ccsds.frames import VirtualChannel
from flight.declarations.numbers import FIRST_MISSION_NUMBER
from flight.link.downlink import Downlink
from flight.link.packets import COMPUTER_PERIOD_S, LINK_PERIOD_S
from flight.storage.packet_store import SLOT_BYTES
from sim.environment.constants import DAY_S
from sim.errors import BadInputError
from sim.loop import onboard_computer
from sim.scenario import Scenario

from ..api import Section
from ..link.dictionary import Decoder, by_name
from ..mission import dictionary_for, ground_segment, is_number, segment_errors
from .checks import at_most
from .visibility import STATION_KEYS, Contact

_MB = 1e6
_HIGHEST_RATE_HZ = 1e6


def made_bytes(streams: Iterable[tuple[float, float]], span_s: float) -> float:
    """Each stream is a packet's bytes, and how many of it there are in a second."""
    return span_s * sum(size * rate_hz for size, rate_hz in streams)


def section(scenario: Scenario, seen: Contact) -> Section:
    link, keys = scenario.link, scenario.budget
    decoder, core = Decoder(dictionary_for(scenario)), _plain_computer(scenario).core
    packets = by_name(decoder.dictionary["packets"])
    own = [
        n
        for n, packet in packets.items()
        if packet["apid"] >= FIRST_MISSION_NUMBER or packet["kept"]
    ]
    rates_hz = {
        "housekeeping": 1.0 / core.parameters.housekeeping_period_s,
        "record": 1.0 / core.parameters.record_period_s,
        "computer": 1.0 / COMPUTER_PERIOD_S,
        **_own_rates_hz(scenario, own),
    }
    streams = {name: (decoder.lengths[decoder.apids[name]], hz) for name, hz in rates_hz.items()}
    made_mb = made_bytes(streams.values(), DAY_S) / _MB

    frames_hz = core.status.app(Downlink).frames_a_cycle
    # Live copies go first, and at worst each takes a frame of its own.
    live_hz = sum(rates_hz.values()) + 1.0 / LINK_PERIOD_S
    frame_bytes = VirtualChannel(0, 0, link.frame_bytes).data_bytes
    playback = frame_bytes, max(frames_hz - live_hz, 0.0) * (1.0 - link.frame_loss)
    sent_mb = made_bytes([playback], seen.least_day_s) / _MB

    held_mb = made_bytes([(SLOT_BYTES, hz) for hz in rates_hz.values()], seen.longest_wait_s) / _MB
    ring_mb = core.recorder.ring.slots * SLOT_BYTES / _MB
    figures = {
        "packets": {
            name: {"size_bytes": size, "a_day_mb": made_bytes([(size, hz)], DAY_S) / _MB}
            for name, (size, hz) in streams.items()
        },
        "playback_bit_s": 8.0 * made_bytes([playback], 1.0),
        "store_lasts_h": ring_mb * _MB / SLOT_BYTES / sum(rates_hz.values()) / 3600.0,
    }
    checks = [
        at_most("Data a day", made_mb, sent_mb, "MB", "link.downlink_bit_s", *STATION_KEYS),
        at_most("Stored between passes", held_mb, ring_mb, "MB", *STATION_KEYS),
        at_most(
            "Command rate",
            keys.upload_bits / keys.upload_s,
            link.uplink_bit_s,
            "bit/s",
            *("link.uplink_bit_s", "budget.upload_bits"),
        ),
    ]
    if any(packet["kept"] for packet in packets.values()):
        figures["room_for_kept_packets"] = core.recorder.kept.slots
    notes = [
        "The packets, their periods and the memory are those of the mission's flight software."
    ]
    if uncounted := [name for name in own if name not in rates_hz]:
        notes.append(
            f"These packets are not counted: {', '.join(uncounted)}. Give their rates by "
            "packet_rates_hz in the mission's ground_segment.py."
        )
    return Section("Data and storage", figures, checks, notes)


def _plain_computer(scenario: Scenario) -> Any:
    plain = scenario.computer.model_copy(update={"lanes": 1, "precision": "double"})
    return onboard_computer(scenario.model_copy(update={"computer": plain}))


def _own_rates_hz(scenario: Scenario, own: list[str]) -> dict[str, float]:
    segment = ground_segment(scenario)
    with segment_errors(scenario, "packet_rates_hz"):
        rates_hz = dict(segment.packet_rates_hz())
        for name, rate_hz in rates_hz.items():
            if name not in own:
                known = ", ".join(own) or "none"
                raise BadInputError(f"{name!r} is not one of the mission's own packets: {known}")
            if not (is_number(rate_hz) and 0.0 <= rate_hz <= _HIGHEST_RATE_HZ):
                raise BadInputError(f"the rate of {name} must be from 0 to {_HIGHEST_RATE_HZ:g}")
    return rates_hz
