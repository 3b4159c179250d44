/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How much of the disk's time background writes may have in flight, which is what a caller may find
 * ahead of it in the queue. An idle disk allows more the longer it has been idle, and a loaded one
 * allows a share that follows the pressure.
 */
#ifndef RECA_ALLOWANCE_H
#define RECA_ALLOWANCE_H

#include "disk.h"

/* Pressures are fractions of this. */
#define RECA_FULL_PRESSURE	256
#define RECA_MAX_ALLOWANCE_NS	(100 * NSEC_PER_MSEC)
#define RECA_CALLERS_GONE_NS	(200 * NSEC_PER_MSEC)

/* Sets *@delay if it is too soon to call the disk idle, and otherwise leaves that alone. */
u64 reca_idle_allowance(struct reca_disk *disk, u64 now, bool callers_gone, u64 *delay);
u64 reca_loaded_allowance(const struct reca_disk *disk, u32 pressure);

#endif
