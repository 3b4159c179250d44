# SPDX-License-Identifier: GPL-2.0
"""The network that tells a workload's type from a window of requests."""
import torch
from torch.nn.functional import cross_entropy

from .advise import Trace
from .network import BATCH, WINDOW, Network, fit, jittered, windows_of

UNITS = 50


def draw_window(traces: list[Trace]) -> torch.Tensor:
    trace = traces[int(torch.randint(len(traces), ()))]
    start = int(torch.randint(trace.nr_training - WINDOW + 1, ()))
    return trace.inputs[start:start + WINDOW]


def train(types: list[list[Trace]], addresses: bool, steps: int) -> Network:
    sample = types[0][0]
    network = Network(sample.nr_request_inputs, 0 if addresses else sample.nr_address_inputs,
                      1, UNITS, len(types))

    def next_loss() -> torch.Tensor:
        # Every type is as likely, however long its traces are.
        labels = torch.randint(len(types), (BATCH,))
        scores = network(jittered([draw_window(types[label]) for label in labels.tolist()]))
        # Only the last answer is used, but asking for earlier ones too teaches it sooner.
        late = scores[:, WINDOW // 2:]
        return cross_entropy(late.transpose(1, 2), labels[:, None].expand(late.shape[:2]))

    if len(types) > 1:
        fit(network, next_loss, steps, "classifier")
    return network


def recognised(network: Network, trace: Trace, label: int) -> torch.Tensor:
    """For each held-back window, whether it is given this label."""
    windows = windows_of(trace.inputs[trace.nr_training:])
    return network.predict(windows)[:, -1].argmax(1) == label
