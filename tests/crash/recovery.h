/* SPDX-License-Identifier: GPL-2.0 */
#ifndef RECOVERY_H
#define RECOVERY_H

#include "model.h"

struct expectation {
	const struct model *model;
	bool attaching;		/* the second SSD may not have joined yet */
	bool ssd_optional;	/* it is being made or erased, so the disk may have to do alone */
	bool never_dirty;	/* write-back has not been allowed */
	bool both_flushed;	/* flushes have always waited for the read SSD */
	bool ssds_may_differ;	/* there has been a crash, and they have not been in step since */
};

/* What would be found after @m crashed, set to do nothing unasked. */
struct machine *crashed_copy(const struct machine *m);

/* Crashes a copy of @m, recovers it and checks it. @m goes on as if nothing had happened. */
void crash_point(const struct machine *m, const struct expectation *expect);

/* Starts a machine that has crashed, or fails the run. */
void recover(struct machine *m, const struct expectation *expect);

/* salvage.c. The first crashes a copy of a tiered volume, and checks what its disk alone gives. */
void check_salvage(const struct machine *m, const struct expectation *expect);
/*
 * The volume is @stopped but still loaded, or has been left alone. Just what its disk lacks must be
 * listed.
 */
void check_losses(struct machine *m, bool stopped);

#endif
