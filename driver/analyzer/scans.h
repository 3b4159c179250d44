/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Follows scans, runs of requests that each start where the last one ended, so
 * that one verdict serves a whole scan. Scans are found by where they will go
 * on, whichever CPU or thread takes them there.
 *
 * There is no lock. A race loses track of a scan, which then starts afresh.
 */
#ifndef RECA_SCANS_H
#define RECA_SCANS_H

#include "reca_env.h"

#define RECA_SCAN_SET_BITS	8
#define RECA_SCAN_WAYS		8

enum reca_verdict { RECA_UNDECIDED, RECA_CACHED, RECA_BYPASSED };

struct reca_scan {
	u64 sectors;		/* so far */
	enum reca_verdict verdict;
};

struct reca_scans {
	u64 sets[1 << RECA_SCAN_SET_BITS][RECA_SCAN_WAYS];
} ____cacheline_aligned;

/* Takes out the scan that goes on at @sector. If there is none, it has no sectors. */
struct reca_scan reca_scans_take(struct reca_scans *scans, u64 sector, bool write);
void reca_scans_put(struct reca_scans *scans, u64 next_sector, bool write, struct reca_scan scan);

#endif
