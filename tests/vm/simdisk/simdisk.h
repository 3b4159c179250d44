/* SPDX-License-Identifier: GPL-2.0 */
/*
 * RAM-backed disks with the timing of the simulator's models, and with a volatile
 * write cache that a simulated power cut loses.
 *
 * In /sys/module/simdisk/parameters/:
 *
 *   add	"NAME KIND SIZE [sector=BYTES] [discard] [zeroes] [slow]" makes
 *		/dev/NAME, which takes partitions and lasts until the unload.
 *		KIND is hdd, array, network, ssd or nvme.
 *		A slow SSD takes five times as long over all but reads.
 *   speedup	divides every service time; at 0 requests complete at once.
 *   power	"cut" records, for all disks at one instant, what a power cut
 *		would leave: each unflushed sector old or new at random. The disks
 *		keep working, so that whatever sits on them can be stopped in the
 *		normal way. "restore" puts that record back on the disks.
 *   cut_after	counts down the writes and flushes, and cuts the power at 0.
 *
 * In /sys/block/NAME/sim/:
 *
 *   delay_ms	is added to every request's time from now on.
 *   drop_writes	if 1, writes take their time but keep no data.
 *   fail	which of "read", "write" and "flush" fail from now on, or "none".
 *   fail_range	"FIRST COUNT" confines read and write failures to those sectors.
 *   resize	a new size.
 *   rewinds	counts writes that began below the end of the write before.
 */
#ifndef SIMDISK_H
#define SIMDISK_H

#include <linux/blk-mq.h>
#include <linux/xarray.h>

#include "drive_model.h"

/* Each xarray is indexed by page. */
struct medium {
	struct xarray data;	/* the contents; absent means zeroes */
	struct xarray unflushed; /* nr_writes at the first write since the last flush */
	struct xarray undo;	/* what is durable of an unflushed page; absent means zeroes */
	struct xarray image;	/* the contents at the power cut, if they differ */
	u64 nr_writes;
	bool power_is_cut;
};

struct timing {
	const struct drive_model *model;
	struct drive_state state;
};

enum failure { FAIL_READ, FAIL_WRITE, FAIL_FLUSH };

struct simdisk {
	struct list_head link;
	struct blk_mq_tag_set tags;
	struct gendisk *gd;
	struct medium medium;
	struct timing timing;
	unsigned long failures;
	sector_t fail_first, fail_count;
	sector_t last_write_end;
	unsigned long rewinds;
	unsigned int delay_ms;
	bool drop_writes;
};

/* The callers of these hold one lock, common to all disks. */
void medium_init(struct medium *m);
void medium_free(struct medium *m);
void medium_transfer(struct medium *m, struct request *rq);
void medium_zero(struct medium *m, struct request *rq);
void medium_flush(struct medium *m, u64 writes_before);
void medium_cut_power(struct medium *m, unsigned int sector_size);
void medium_restore_power(struct medium *m);

/* Queues @rq behind the disk's other work, and returns when it will be done. */
ktime_t timing_schedule(struct timing *t, struct request *rq, unsigned int speedup);

extern const struct attribute_group *simdisk_knobs[];

#endif
