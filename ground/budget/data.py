"""Data made, sent and stored. Sizes and rates are asked of the flight software itself."""

import struct
from collections.abc import Iterable

from flight.ccsds.frames import VirtualChannel
from flight.ccsds.packets import DATA_START
from flight.computer import Computer
from flight.dictionary import telemetry
from flight.dictionary.layout import Layout
from flight.interface import DUST_FILMS, Ram
from flight.store import SLOT_BYTES
from sim.design import flight_parameters, simulation_key
from sim.devices.dust import FILM_AREA_M2
from sim.environment.constants import DAY_S, YEAR_S
from sim.loop import memory_bytes
from sim.scenario import Scenario

from .checks import Section, at_most
from .visibility import STATION_KEYS, Contact

_MB = 1e6
_LIMIT_NOTE = (
    "The packets, their periods and the memory are those of this flight software, on any "
    "satellite. The data of a payload of your own is not counted."
)


def packet_bytes(layout: Layout) -> int:
    codes = "".join(field.code * (len(field.parts) or 1) for field in layout.fields)
    return DATA_START + struct.calcsize(">" + codes)


def made_bytes(streams: Iterable[tuple[float, float]], span_s: float) -> float:
    """Each stream is a packet's bytes, and how many of it there are in a second."""
    return span_s * sum(size * rate_hz for size, rate_hz in streams)


def section(scenario: Scenario, seen: Contact) -> Section:
    link, keys = scenario.link, scenario.budget
    memory = Ram(memory_bytes(scenario))
    computer = Computer(flight_parameters(scenario), memory, simulation_key(scenario))
    # As if both films faced the flow, which no attitude quite gives.
    strikes_a_year = len(DUST_FILMS) * FILM_AREA_M2 * scenario.environment.debris_flux_m2_year
    rates_hz = {
        telemetry.HOUSEKEEPING: 1.0 / computer.parameters.housekeeping_period_s,
        telemetry.RECORD: 1.0 / computer.parameters.record_period_s,
        telemetry.COMPUTER: 1.0 / telemetry.COMPUTER_PERIOD_S,
        telemetry.STRIKE: strikes_a_year / YEAR_S,
    }
    streams = {layout.name: (packet_bytes(layout), hz) for layout, hz in rates_hz.items()}
    made_mb = made_bytes(streams.values(), DAY_S) / _MB

    # Offered more than a second holds, the radio shows how many frames it sends in one.
    frames_hz = len(computer.radio.transmit([bytes(link.downlink_bit_s)], 0)) // link.coded_bytes
    # Live copies go first, and at worst each takes a frame of its own.
    live_hz = sum(rates_hz.values()) + 1.0 / telemetry.LINK_PERIOD_S
    frame_bytes = VirtualChannel(0, 0, link.frame_bytes).data_bytes
    playback = frame_bytes, max(frames_hz - live_hz, 0.0) * (1.0 - link.frame_loss)
    sent_mb = made_bytes([playback], seen.least_day_s) / _MB

    held_mb = made_bytes([(SLOT_BYTES, hz) for hz in rates_hz.values()], seen.longest_wait_s) / _MB
    ring_mb = computer.recorder.ring.slots * SLOT_BYTES / _MB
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
            "Strikes to keep",
            strikes_a_year * keys.mission_years,
            computer.recorder.strikes.slots,
            "",
            *("environment.debris_flux_m2_year", "budget.mission_years"),
        ),
        at_most(
            "Command rate",
            keys.upload_bits / keys.upload_s,
            link.uplink_bit_s,
            "bit/s",
            *("link.uplink_bit_s", "budget.upload_bits"),
        ),
    ]
    return Section("Data and storage", figures, checks, [_LIMIT_NOTE])
