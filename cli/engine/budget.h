/* SPDX-License-Identifier: GPL-2.0 */
#ifndef RECA_BUDGET_H
#define RECA_BUDGET_H

#include <stddef.h>

/*
 * The memory that a rescue may use for its tables: a quarter of what this process
 * could have, but at least 16 MiB. $RECA_RESCUE_BYTES overrides that.
 */
size_t budget_bytes(void);

#endif
