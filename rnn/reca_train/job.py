# SPDX-License-Identifier: GPL-2.0
"""From traces to a checked model file, and a report on it."""
import argparse
import os
import tempfile

import torch

from . import Failure, advise, caching, classifier
from .advise import Trace
from .modelfile import WorkloadType, pack_model
from .network import WINDOW, Network, windows_of

CHECKED_REQUESTS = 10 * WINDOW
TOLERANCE = 1e-4


def read_traces(arguments: argparse.Namespace) -> dict[str, list[Trace]]:
    traces: dict[str, list[Trace]] = {}
    for name, path in arguments.traces:
        trace = advise.read_trace(path, arguments.size, arguments.held_back)
        if trace.nr_training < WINDOW:
            raise Failure(f"{path} has {trace.nr_training} reads and writes to train on, "
                          f"and it takes at least {WINDOW}")
        traces.setdefault(name, []).append(trace)
    return traces


def disagreement(path: str, networks: list[Network], traces: list[Trace]) -> float:
    """The most by which reca-advise, reading the file, differs from torch on any score."""
    windows = torch.cat([windows_of(trace.inputs[-CHECKED_REQUESTS:]) for trace in traces])
    theirs = torch.split(advise.scores(path, windows.flatten(0, 1)),
                         [network.head.out_features for network in networks], 1)
    return max(float((network.predict(windows).flatten(0, 1) - scores).abs().max())
               for network, scores in zip(networks, theirs))


def report(sorter: Network, types: list[WorkloadType], traces: dict[str, list[Trace]]) -> None:
    windows = []
    for label, kind in enumerate(types):
        for trace in traces[kind.name]:
            if len(trace.inputs) - trace.nr_training < WINDOW:
                continue
            cached, verdict, commonest = caching.accuracy(kind.network, trace)
            line = (f"{kind.name}, held back: cache or ignore {cached:.1%}, "
                    f"verdict {verdict:.1%} (the commonest is {commonest:.1%})")
            if len(types) > 1:
                windows.append(classifier.recognised(sorter, trace, label))
                line += f", type {windows[-1].double().mean():.1%}"
            print(line)
    if windows:
        right = torch.cat(windows)
        print(f"classifier, held back: {right.double().mean():.1%} of {len(right)} windows")


def train_into(path: str, arguments: argparse.Namespace) -> None:
    traces = read_traces(arguments)
    torch.manual_seed(arguments.seed)
    sorter = classifier.train(list(traces.values()), not arguments.no_addresses, arguments.steps)
    thresholds = (arguments.admit / 100, *caching.STAY_THRESHOLDS)
    types = []
    for name, its_traces in traces.items():
        # So that a type's network does not depend on which others there are.
        torch.manual_seed(arguments.seed)
        prices = (its_traces[0].seek_price, arguments.wear_price / 100)
        types.append(WorkloadType(name, thresholds, prices, caching.train(
            name, its_traces, arguments.layers, arguments.units, arguments.steps)))
    with open(path, "wb") as file:
        file.write(pack_model(sorter, types))
        file.flush()
        os.fsync(file.fileno())
    report(sorter, types, traces)
    difference = disagreement(path, [sorter, *(kind.network for kind in types)],
                              [its_traces[0] for its_traces in traces.values()])
    if not difference <= TOLERANCE:
        raise Failure(f"reca-advise differs from torch by {difference:.1e}; no model was written")
    print(f"reca-advise matches torch within {difference:.1e}")


def run(arguments: argparse.Namespace) -> None:
    output = os.path.realpath(arguments.output)
    if os.path.exists(output) and not os.path.isfile(output):
        raise Failure(f"cannot write {arguments.output}: it is not a regular file")
    if output in (os.path.realpath(path) for _, path in arguments.traces):
        raise Failure(f"cannot write {arguments.output}: it is one of the traces")
    # First, so that a bad path costs no training. The old model stays until the new is sound.
    try:
        scratch = tempfile.TemporaryDirectory(prefix=".reca-train-", dir=os.path.dirname(output))
    except OSError as error:
        raise Failure(f"cannot write {arguments.output}: {error.strerror}") from error
    with scratch as folder:
        train_into(os.path.join(folder, "model"), arguments)
        os.replace(os.path.join(folder, "model"), output)
