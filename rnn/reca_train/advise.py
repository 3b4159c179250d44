# SPDX-License-Identifier: GPL-2.0
"""What reca-advise works out for the trainer. The other end is examples.c."""
import struct
import subprocess
from dataclasses import dataclass

import numpy as np
import torch

from . import Failure
from .modelfile import VERSION

HEADER = struct.Struct("=7Qd")


@dataclass
class Trace:
    """A row for each read and write. The first nr_training are to learn from."""
    path: str
    inputs: torch.Tensor
    pages: torch.Tensor
    verdicts: torch.Tensor
    # What the pages around a read go on to earn, and how much each row matters to that.
    outlooks: torch.Tensor
    weights: torch.Tensor
    seek_price: float
    nr_training: int
    cache_pages: int
    # The inputs start with those of the request alone, and these with the address.
    nr_request_inputs: int
    nr_address_inputs: int


def call(arguments: list[str], task: str, data: bytes | None = None) -> bytes:
    """reca-advise gives its own reasons on standard error."""
    result = subprocess.run(["reca-advise", *arguments], input=data, stdout=subprocess.PIPE)
    if result.returncode:
        raise Failure(f"cannot {task}")
    return result.stdout


def read_trace(path: str, size: str, held_back: int) -> Trace:
    data = call(["--examples", path, "--size", size, "--held-back", f"{held_back}%"],
                f"learn from {path}")
    (version, nr_inputs, nr_request, nr_address, cache_pages, nr_training, nr_outlooks,
     seek_price) = HEADER.unpack_from(data)
    if version != VERSION:
        raise Failure("reca-advise is of another release than reca-train")
    layout = np.dtype([("inputs", "f4", nr_inputs), ("pages", "u4"), ("verdict", "u4"),
                       ("weight", "f4"), ("outlook", "f4", nr_outlooks)])
    rows = np.frombuffer(data, layout, offset=HEADER.size)
    return Trace(path, torch.from_numpy(rows["inputs"].copy()),
                 torch.from_numpy(rows["pages"].astype("i8")),
                 torch.from_numpy(rows["verdict"].astype("i8")),
                 torch.from_numpy(rows["outlook"].copy()), torch.from_numpy(rows["weight"].copy()),
                 seek_price, nr_training, cache_pages, nr_request, nr_address)


def scores(model_path: str, inputs: torch.Tensor) -> torch.Tensor:
    """For each row, the classifier's scores and then those of each type's network."""
    data = call(["--scores", "--model", model_path], "check the model", inputs.numpy().tobytes())
    return torch.from_numpy(np.frombuffer(data, "f4").copy()).reshape(len(inputs), -1)
