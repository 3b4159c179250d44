# SPDX-License-Identifier: GPL-2.0
"""The network that lstm.c runs, and how it is fitted."""
import sys
import time
from collections.abc import Callable, Iterator

import torch

WINDOW = 100
BATCH = 32
# Divided by the square root of the number of units.
LEARNING_RATE = 0.05
WEIGHT_DECAY = 0.1
JITTER = 0.3


class Network(torch.nn.Module):
    """Takes the first nr_inputs of each request, but is blind to the first nr_hidden of those."""

    def __init__(self, nr_inputs: int, nr_hidden: int, layers: int, units: int, outputs: int):
        super().__init__()
        self.nr_inputs = nr_inputs
        self.nr_hidden = nr_hidden
        self.lstm = torch.nn.LSTM(nr_inputs - nr_hidden, units, layers, batch_first=True)
        self.head = torch.nn.Linear(units, outputs)

    def forward(self, windows: torch.Tensor) -> torch.Tensor:
        outputs, _ = self.lstm(windows[:, :, self.nr_hidden:self.nr_inputs])
        scores: torch.Tensor = self.head(outputs)
        return scores

    def predict(self, windows: torch.Tensor) -> torch.Tensor:
        with torch.no_grad():
            return torch.cat([self.forward(batch) for batch in torch.split(windows, BATCH)])

    def matrices(self) -> Iterator[tuple[torch.Tensor, torch.Tensor]]:
        """Weights and biases in the shape of struct network."""
        parts = self.lstm.state_dict()
        for layer in range(self.lstm.num_layers):
            weights = torch.cat([parts[f"weight_ih_l{layer}"], parts[f"weight_hh_l{layer}"]], 1)
            blind = torch.zeros(len(weights), 0 if layer else self.nr_hidden)
            yield (torch.cat([blind, weights], 1),
                   parts[f"bias_ih_l{layer}"] + parts[f"bias_hh_l{layer}"])
        yield self.head.weight.detach(), self.head.bias.detach()


def windows_of(rows: torch.Tensor) -> torch.Tensor:
    """Cuts rows into windows, and drops what is left over."""
    count = len(rows) // WINDOW
    return rows[:count * WINDOW].reshape(count, WINDOW, *rows.shape[1:])


def jittered(windows: list[torch.Tensor]) -> torch.Tensor:
    """A batch to learn from, with each input shifted at random for the whole of a window.

    Without that, a network learns the marks of the phases that it was shown, and is too sure
    of itself in those that it was not.
    """
    batch = torch.stack(windows)
    return batch + JITTER * torch.randn(len(batch), 1, batch.shape[2])


def show_progress(label: str, step: int, steps: int, loss: float, seconds: float) -> None:
    """One line on a terminal; a line for each quarter in a log."""
    text = f"{label}: step {step} of {steps}, loss {loss:.3f}, {seconds:.0f} s"
    if sys.stderr.isatty():
        print("\r\033[K" + text, end="\n" if step == steps else "", file=sys.stderr, flush=True)
    elif 4 * step // steps != 4 * (step - 1) // steps:
        print(text, file=sys.stderr)


def fit(network: Network, next_loss: Callable[[], torch.Tensor], steps: int, label: str) -> None:
    rate = LEARNING_RATE / network.lstm.hidden_size ** 0.5
    optimizer = torch.optim.AdamW(network.parameters(), rate, weight_decay=WEIGHT_DECAY)
    start = time.monotonic()
    for step in range(steps):
        optimizer.param_groups[0]["lr"] = rate * (1 - step / steps)
        optimizer.zero_grad()
        loss = next_loss()
        torch.autograd.backward(loss)
        torch.nn.utils.clip_grad.clip_grad_norm_(network.parameters(), 1.0)
        optimizer.step()
        show_progress(label, step + 1, steps, loss.item(), time.monotonic() - start)
