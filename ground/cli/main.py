"""The process of the `ideasat` command: its signals and its streams."""

import os
import sys

from sim import interrupts

from . import streams


def main() -> None:
    # First of all. Ctrl-C then waits for `terminal.plain_errors`, which knows what to say.
    interrupts.take_over()
    # The matrices are small, and threads that wait on them only take cores from other runs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    output = streams.guard("stdout")
    streams.guard("stderr")

    from .terminal import BAD_INPUT
    from .tree import app

    try:
        if sys.argv[1:] == ["--version"]:
            from importlib.metadata import version

            print(f"ideasat {version('ideasat')}")
            sys.exit()
        app(prog_name="ideasat")
    except SystemExit:
        if output is not None:
            sys.stdout.flush()
            if output.failure and not isinstance(output.failure, BrokenPipeError):
                print(
                    f"error: cannot write standard output: {output.failure.strerror}; what it "
                    "holds is cut short, so make room or send it elsewhere",
                    file=sys.stderr,
                )
                sys.exit(BAD_INPUT)
        raise
