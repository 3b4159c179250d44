# SPDX-License-Identifier: GPL-2.0
"""The command line of reca-train."""
import argparse
import os
import re
import sys
from collections.abc import Callable

from . import Failure

# The limits of model.h and lstm.h.
MAX_TYPES = 32
MAX_LAYERS = 4
MAX_UNITS = 512


def whole_number(least: int, most: int, suffix: str = "") -> Callable[[str], int]:
    def parse(text: str) -> int:
        match = re.fullmatch(f"([0-9]{{1,20}}){suffix}", text)
        if not match or not least <= int(match[1]) <= most:
            raise argparse.ArgumentTypeError(
                f"'{text}' is not from {least}{suffix} to {most}{suffix}")
        return int(match[1])
    return parse


def typed_trace(text: str) -> tuple[str, str]:
    """Splits TYPE=TRACE. A bare trace gets its type from its file's name."""
    name, equals, path = text.partition("=")
    if not equals or "/" in name or os.path.exists(text):
        stem = os.path.basename(text).lstrip(".").partition(".")[0]
        return re.sub("[^A-Za-z0-9_-]", "_", stem).lstrip("_-")[:63] or "workload", text
    if not re.fullmatch("[A-Za-z0-9][A-Za-z0-9_.-]{0,62}", name):
        raise argparse.ArgumentTypeError(
            f"bad type '{name}': use up to 63 letters, digits, '_', '-' and '.', "
            "starting with a letter or digit")
    return name, path


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="reca-train", allow_abbrev=False,
        description="Trains a model for reca-advise on block traces.")
    add = parser.add_argument
    add("traces", metavar="[TYPE=]TRACE", nargs="+", type=typed_trace,
        help="in any format that recactl simulate reads; several may share a type")
    add("-o", "--output", metavar="FILE", required=True, help="the model to write")
    add("--size", default="20%",
        help="the cache's, in bytes or as a share of what each trace touches (%(default)s)")
    add("--held-back", metavar="SHARE", type=whole_number(0, 90, "%"), default="50%",
        help="the end of each trace, which is measured and not trained on (%(default)s)")
    add("--admit", metavar="SHARE", type=whole_number(0, 60, "%"), default="2%",
        help="the least chance of reuse for which a request is cached; "
        "more spares the SSD and risks hits (%(default)s)")
    add("--wear-price", metavar="N", type=whole_number(0, 100000), default=300,
        help="of a page written to the SSD, in percent of the disk's time to transfer it; "
        "more spares the SSD and risks time (%(default)s)")
    add("--layers", metavar="N", type=whole_number(1, MAX_LAYERS), default=1,
        help="of each caching network (%(default)s)")
    add("--units", metavar="N", type=whole_number(1, MAX_UNITS), default=64,
        help="in each of those layers (%(default)s)")
    add("--steps", metavar="N", type=whole_number(1, 10**7), default=600,
        help="batches of 32 windows that each network learns from (%(default)s)")
    add("--seed", metavar="N", type=whole_number(0, 2**32 - 1), default=1,
        help="the same seed and traces give the same file (%(default)s)")
    add("--no-addresses", action="store_true",
        help="keep absolute addresses from the classifier")
    arguments = parser.parse_intermixed_args()
    if len(dict(arguments.traces)) > MAX_TYPES:
        parser.error(f"a model holds at most {MAX_TYPES} types")
    return arguments


def main() -> int:
    arguments = parse_arguments()
    # Networks this small gain nothing from more threads, whose sums would vary from run to run.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    try:
        # Only here, since torch takes seconds to load.
        from .job import run
        run(arguments)
    except ModuleNotFoundError as error:
        print(f"reca-train: {error}: install python3-torch and python3-numpy", file=sys.stderr)
        return 1
    except (Failure, OSError) as error:
        print(f"reca-train: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("\nreca-train: interrupted; no model was written", file=sys.stderr)
        return 1
    return 0
