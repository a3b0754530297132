import pytest
from hypothesis import given
from hypothesis import strategies as st

from flight.ccsds.packets import DATA_START, telemetry_packet
from flight.interface import Ram
from flight.storage.packet_store import LONGEST_PACKET_BYTES, SLOT_BYTES, KeptStore, PacketStore
from flight.storage.records import SavedRecord

from .rigs import IDEA, PowerFailsError


def packet(serial):
    return telemetry_packet(1, serial, serial, bytes([serial % 256]) * (serial % 100), serial)


@pytest.mark.parametrize("layout", IDEA.packets, ids=lambda layout: layout.name)
def test_every_packet_fits_a_slot(layout):
    values = {f.name: [0] * len(f.parts) or 0 for f in layout.fields}
    values |= {f.name: f.labels[0] for f in layout.fields if f.labels and type(f.labels) is tuple}
    assert DATA_START + len(layout.pack(values)) <= LONGEST_PACKET_BYTES


@given(
    st.integers(1, 9), st.integers(0, 30), st.sampled_from([0, 1 << 29]), st.sampled_from(b"\0\xff")
)
def test_the_ring_holds_the_latest_packets_and_a_reboot_finds_them(slots, pushes, first, blank):
    memory = Ram(slots * SLOT_BYTES)
    memory.write(0, bytes([blank]) * memory.size)
    store = PacketStore(memory, first)
    for serial in range(first, first + pushes):
        store.push(packet(serial))
    held = range(first + max(pushes - slots, 0), first + pushes)
    for found in (store, PacketStore(memory, first)):
        assert (found.oldest_serial(), found.next_serial) == (held.start, held.stop)
        for serial in range(first, first + pushes + 3):
            assert found.read(serial) == (packet(serial) if serial in held else None)


def test_no_flipped_bit_frees_a_kept_slot_before_the_last():
    memory = Ram(16 * SLOT_BYTES)
    store = KeptStore(memory, 1 << 29)
    for serial in range(1 << 29, (1 << 29) + 11):
        store.push(packet(serial))
    for offset in (slot * SLOT_BYTES + byte for slot in range(10) for byte in range(DATA_START)):
        good = memory.read(offset, 1)
        for bit in range(8):
            memory.write(offset, bytes([good[0] ^ 1 << bit]))
            assert KeptStore(memory, 1 << 29).count() == 11
        memory.write(offset, good)


class Failing(Ram):
    """Power fails after so many more bytes."""

    left = 10**9

    def write(self, offset, data):
        super().write(offset, data[: self.left])
        if len(data) > self.left:
            raise PowerFailsError
        self.left -= len(data)


@pytest.mark.parametrize("earlier", [[], [b"first"], [b"first", b"second, longer than the next"]])
def test_power_failing_at_any_byte_leaves_the_old_record_or_the_new(earlier):
    outcomes = []
    for cut in range(20):
        memory = Failing(128)
        for data in earlier:
            SavedRecord(memory).save(data)
        memory.left = cut
        try:
            SavedRecord(memory).save(b"new")
        except PowerFailsError:
            assert cut < 14
        outcomes.append(SavedRecord(memory).load())
    assert outcomes == [b"".join(earlier[-1:])] * 14 + [b"new"] * 6
