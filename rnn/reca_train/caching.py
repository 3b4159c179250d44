# SPDX-License-Identifier: GPL-2.0
"""The network that learns the oracle's verdicts and outlooks on one type of workload."""
import torch
from torch.nn.functional import binary_cross_entropy_with_logits, cross_entropy

from .advise import Trace
from .network import BATCH, WINDOW, Network, fit, jittered, windows_of

IGNORE = 0
NR_VERDICTS = 4
# Beside the verdict, the mean of the outlooks counts for so much.
OUTLOOK_WEIGHT = 4
# The chances at which a request is advised at least mean, and late. They are high, because a
# page that is wrongly kept long starves those in soon.
STAY_THRESHOLDS = (0.7, 0.6)


def trusted_length(trace: Trace) -> int:
    """Near the end the oracle sees no future and ignores everything, which is no lesson."""
    pages_left = trace.pages[:trace.nr_training].flip(0).cumsum(0)
    blind = min(int((pages_left < trace.cache_pages).sum()), trace.nr_training // 4)
    return max(trace.nr_training - blind, WINDOW)


def loss_of(scores: torch.Tensor, verdicts: torch.Tensor, outlooks: torch.Tensor,
            weights: torch.Tensor) -> torch.Tensor:
    errors = binary_cross_entropy_with_logits(scores[:, :, NR_VERDICTS:], outlooks,
                                              reduction="none").mean(2)
    return (cross_entropy(scores[:, :, :NR_VERDICTS].transpose(1, 2), verdicts)
            + OUTLOOK_WEIGHT * (errors * weights).sum() / weights.sum().clamp(min=1))


def train(name: str, traces: list[Trace], layers: int, units: int, steps: int) -> Network:
    # Where the busy data lay in the past is a poor guide, and the histories know where it is.
    network = Network(traces[0].inputs.shape[1], traces[0].nr_address_inputs, layers, units,
                      NR_VERDICTS + traces[0].outlooks.shape[1])
    starts = [trusted_length(trace) - WINDOW + 1 for trace in traces]

    def next_loss() -> torch.Tensor:
        drawn = []
        for index in torch.multinomial(torch.tensor(starts).double(), BATCH, True).tolist():
            start = int(torch.randint(starts[index], ()))
            drawn.append((traces[index], slice(start, start + WINDOW)))
        return loss_of(network(jittered([trace.inputs[rows] for trace, rows in drawn])),
                       torch.stack([trace.verdicts[rows] for trace, rows in drawn]),
                       torch.stack([trace.outlooks[rows] for trace, rows in drawn]),
                       torch.stack([trace.weights[rows] for trace, rows in drawn]))

    fit(network, next_loss, steps, name)
    return network


def accuracy(network: Network, trace: Trace) -> tuple[float, float, float]:
    """On the held-back part: cache or ignore, all four verdicts, and the commonest's share."""
    truth = windows_of(trace.verdicts[trace.nr_training:]).flatten()
    scores = network.predict(windows_of(trace.inputs[trace.nr_training:])).flatten(0, 1)
    chances = scores[:, :NR_VERDICTS].softmax(1)
    return (float(((chances[:, IGNORE] > 0.5) == (truth == IGNORE)).double().mean()),
            float((chances.argmax(1) == truth).double().mean()),
            int(truth.bincount().max()) / len(truth))
