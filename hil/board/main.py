"""ideasat: keep this short, since no other file can stand in for it. See loader.py."""

import binascii
import os
import sys

import machine
import micropython

micropython.kbd_intr(-1)
try:
    os.remove("ideasat/prompt")
except OSError:
    ideasat_watchdog = machine.WDT(timeout=8000)
    for slot in "ideasat/a", "ideasat/b":
        try:
            with open(slot + "/loader.mpy", "rb") as file:
                if binascii.crc32(file.read()) != 0x2144DF1C:
                    continue
        except OSError:
            continue
        sys.path.insert(0, slot)
        __import__("loader").load(ideasat_watchdog.feed).run()
