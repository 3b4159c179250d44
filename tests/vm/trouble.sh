# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034
# What a kernel's log must never hold, for the host and the guest alike.
kernel_trouble='WARNING:|BUG[: ]|Oops|UBSAN:|Kernel panic|blocked for more than|detected stall|suspected memory leak'
