# SPDX-License-Identifier: GPL-2.0
"""Lays a model out as model.c reads it."""
import struct
import zlib
from dataclasses import dataclass

from .network import Network

MAGIC = b"RECA-RNN"
VERSION = 2


@dataclass
class WorkloadType:
    name: str
    thresholds: tuple[float, float, float]
    # Of a seek, and of a page written to the SSD, in the time that the disk takes for a page.
    prices: tuple[float, float]
    network: Network


def pack_network(network: Network) -> bytes:
    shape = struct.pack("<4I", network.nr_inputs, network.lstm.num_layers,
                        network.lstm.hidden_size, network.head.out_features)
    return shape + b"".join(numbers.numpy().astype("<f4").tobytes()
                            for matrix in network.matrices() for numbers in matrix)


def pack_model(classifier: Network, types: list[WorkloadType]) -> bytes:
    networks = pack_network(classifier) + b"".join(
        struct.pack("<64s5f", kind.name.encode(), *kind.thresholds, *kind.prices)
        + pack_network(kind.network) for kind in types)
    size = struct.calcsize("<8s4I") + len(networks)
    checked = struct.pack("<2I", size, len(types)) + networks
    return struct.pack("<8s2I", MAGIC, VERSION, zlib.crc32(checked)) + checked
