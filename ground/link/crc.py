"""The link's checksums, from a library, so that they are also a check on the flight software's."""

from crcmod.predefined import mkPredefinedCrcFun

_CCSDS = mkPredefinedCrcFun("crc-ccitt-false")
_HDLC = mkPredefinedCrcFun("x-25")


def crc16(data: bytes) -> int:
    """Return the CRC of a TM, AOS or TC frame. It is 0 over a frame that ends in its own."""
    return _CCSDS(data)


def frame_check_sequence(data: bytes) -> bytes:
    """Return the two bytes that end an AX.25 frame on the air."""
    return _HDLC(data).to_bytes(2, "little")
