# SPDX-License-Identifier: GPL-2.0
# The engine's sources, for the programs that run it in user space. Needs $(top).
engine := $(filter-out $(top)/driver/linux/% %.mod.c, \
	$(wildcard $(addprefix $(top)/driver/,*.c */*.c cache/*/*.c)))
