/* SPDX-License-Identifier: GPL-2.0 */
/* How long a disk or an SSD takes. The simulator and the test guests' simdisk share it. */
#ifndef RECA_DRIVE_MODEL_H
#define RECA_DRIVE_MODEL_H

#ifdef __KERNEL__
#define drive_stroke_ns(distance, full)	(int_sqrt64(distance) * (full) / 65536)
#else
#include <math.h>
#define drive_stroke_ns(distance, full)	((u64)(sqrt((double)(distance)) / 65536 * (double)(full)))
#endif

struct drive_model {
	u32 read_mbps, write_mbps;	/* of 10^6 bytes */
	u32 depth;			/* commands that it takes at once */
	u64 flush_ns;

	/* An SSD: the time to the first byte, which overlaps other commands' transfers. */
	u64 read_ns, write_ns, fua_ns;

	/* A disk: a seek goes with the square root of its length. */
	bool rotates;
	u64 half_turn_ns, settle_ns;
	u64 stroke_ns;			/* across 2 TiB */
	u32 write_seek_percent;		/* its own cache hides the rest */
};

/* 7,200 rpm: over 2 TiB, 80 random reads or 150 random writes a second. */
static const struct drive_model default_disk = {
	.read_mbps = 120,
	.write_mbps = 120,
	.depth = 4,
	.flush_ns = 4170000,
	.rotates = true,
	.half_turn_ns = 4170000,
	.settle_ns = 1000000,
	.stroke_ns = 14000000,
	.write_seek_percent = 53,
};

/* SATA: at depth 1, 20,000 reads or 30,000 writes of 4 KiB a second. */
static const struct drive_model default_ssd = {
	.read_mbps = 480,
	.write_mbps = 440,
	.depth = 32,
	.flush_ns = 500000,
	.read_ns = 41500,
	.write_ns = 24000,
	.fua_ns = 250000,
};

/* The same, but five times slower at writing. */
static const struct drive_model default_read_ssd = {
	.read_mbps = 480,
	.write_mbps = 88,
	.depth = 32,
	.flush_ns = 2500000,
	.read_ns = 41500,
	.write_ns = 120000,
	.fua_ns = 1250000,
};

struct drive_cost {
	u64 latency_ns;	/* overlaps other commands */
	u64 busy_ns;	/* does not */
};

static inline u64 drive_transfer_ns(u64 sectors, u32 mbps)
{
	return (sectors << SECTOR_SHIFT) * 1000 / mbps;
}

/* Of a read or a write that starts @gap sectors after the last one ended. */
static inline struct drive_cost drive_cost(const struct drive_model *m, s64 gap, u32 sectors,
					   bool write, bool fua)
{
	struct drive_cost cost = {
		0, drive_transfer_ns(sectors, write ? m->write_mbps : m->read_mbps),
	};
	u64 seek;

	if (!m->rotates) {
		cost.latency_ns = !write ? m->read_ns : fua ? m->fua_ns : m->write_ns;
		return cost;
	}
	seek = m->half_turn_ns + m->settle_ns + drive_stroke_ns(gap < 0 ? -gap : gap, m->stroke_ns);
	if (write)
		seek = seek * m->write_seek_percent / 100;
	/* A short way ahead, it is quicker to let the gap pass under the head. */
	cost.busy_ns += gap < 0 ? seek : min(seek, drive_transfer_ns(gap, m->read_mbps));
	return cost;
}

#endif
