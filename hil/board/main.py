"""ideasat: start the deployed version that the file ideasat/slot names. Ctrl-C gives the prompt."""

import gc
import os
import sys


def start() -> None:
    try:
        os.remove("ideasat/prompt")
        return
    except OSError:
        pass
    with open("ideasat/slot") as file:
        slot = "ideasat/" + file.read()
    sys.path.insert(0, slot)
    # So that what is loaded packs tightly, and leaves the free heap in one piece.
    gc.threshold(8192)
    from hil.board.program import main

    main(slot)


start()
