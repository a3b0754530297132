"""Print the fault matrix; or with `--week`, fly seven days with no fault."""

import argparse
import sys

from .table import print_matrix, print_week

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--week", action="store_true", help="fly seven days with no fault instead")
    sys.exit(not (print_week() if parser.parse_args().week else print_matrix()))
