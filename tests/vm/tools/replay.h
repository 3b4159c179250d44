/* SPDX-License-Identifier: GPL-2.0 */
/* A file of these is what tests/bench/workload writes and replay reads. */
#ifndef REPLAY_H
#define REPLAY_H

#include <stdint.h>

#define REPLAY_MAX_SECTORS	(1 << 16)

struct replay_request {
	uint64_t sector;
	uint32_t gap_ns;
	uint32_t sectors : 31;
	uint32_t write : 1;
};

#endif
