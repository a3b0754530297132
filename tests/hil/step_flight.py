"""Runs under MicroPython: steps the flight computer on JSON lines, and prints its outputs."""

import binascii
import gc
import json
import sys

sys.path.insert(0, sys.argv[1])


class FileMemory:
    size = 1 << 20

    def __init__(self, file):
        self.file = file

    def read(self, offset, length):
        self.file.seek(offset)
        return self.file.read(length)

    def write(self, offset, data):
        self.file.seek(offset)
        self.file.write(data)


def main():
    from flight.computer import Computer
    from flight.interface import GpsFix, Inputs

    with open(sys.argv[2]) as lines, open(sys.argv[3], "w+b") as memory:
        computer = Computer(json.loads(lines.readline()), FileMemory(memory))
        for line in lines:
            values = json.loads(line)
            values["gps"] = values["gps"] and GpsFix(**values["gps"])
            values["dust"] = values["dust"] and binascii.unhexlify(values["dust"])
            out = computer.step(Inputs(**values))
            # As on a board: collecting each cycle keeps survivors from scattering over the heap.
            gc.collect()
            heap = gc.mem_alloc()
            sent = [binascii.hexlify(data).decode() for data in (out.downlink, out.test_port)]
            print(json.dumps([out.drive, out.pulse_ms, out.switches, sent, heap]))


main()
