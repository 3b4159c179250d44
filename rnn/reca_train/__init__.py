# SPDX-License-Identifier: GPL-2.0
"""Trains the models that reca-advise runs. Documentation/rnn.md is the manual."""


class Failure(Exception):
    """Something that the user is told in one line."""
