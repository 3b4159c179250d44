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

#define DRIVE_MAX_SPINDLES	64
/* A rationed volume counts a longer command as several. */
#define DRIVE_RATION_SECTORS	512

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

	/* An array: so many drives like that, striped. 0 stands for one. */
	u32 spindles, chunk_sectors;

	/* A network volume: the operations that it is allowed in a second. 0: any number. */
	u32 iops;
};

/* 7,200 rpm: over 2 TiB, 80 random reads or 150 random writes a second. */
#define DRIVE_7200_RPM			\
	.read_mbps = 120,		\
	.write_mbps = 120,		\
	.flush_ns = 4170000,		\
	.rotates = true,		\
	.half_turn_ns = 4170000,	\
	.settle_ns = 1000000,		\
	.stroke_ns = 14000000,		\
	.write_seek_percent = 53

static const struct drive_model default_disk = { DRIVE_7200_RPM, .depth = 4 };

/* Eight of those behind one controller. */
static const struct drive_model array_disk = {
	DRIVE_7200_RPM,
	.depth = 64,
	.spindles = 8,
	.chunk_sectors = 1024,
};

/* A cloud's general-purpose volume. */
static const struct drive_model network_disk = {
	.read_mbps = 125,
	.write_mbps = 125,
	.depth = 64,
	.flush_ns = 1000000,
	.read_ns = 1000000,
	.write_ns = 1000000,
	.fua_ns = 1000000,
	.iops = 3000,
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

/* It has a capacitor, so a flush costs no more than a write. */
static const struct drive_model nvme_ssd = {
	.read_mbps = 3000,
	.write_mbps = 1500,
	.depth = 256,
	.flush_ns = 15000,
	.read_ns = 80000,
	.write_ns = 15000,
	.fua_ns = 15000,
};

/* NULL if there is none of that name. */
static inline const struct drive_model *drive_model_named(const char *name)
{
	static const struct {
		const char *name;
		const struct drive_model *model;
	} models[] = {
		{ "hdd", &default_disk },
		{ "array", &array_disk },
		{ "network", &network_disk },
		{ "ssd", &default_ssd },
		{ "slow", &default_read_ssd },
		{ "nvme", &nvme_ssd },
	};

	for (size_t i = 0; i < ARRAY_SIZE(models); i++)
		if (!strcasecmp(name, models[i].name))
			return models[i].model;
	return NULL;
}

enum drive_op { DRIVE_READ, DRIVE_WRITE, DRIVE_FUA_WRITE, DRIVE_FLUSH };

/* It starts as zeroes. */
struct drive_state {
	struct drive_spindle {
		u64 head, busy_until;
	} spindles[DRIVE_MAX_SPINDLES];
	u64 busy_ns;	/* of all the spindles together, so far */
};

struct drive_cost {
	u64 latency_ns;	/* overlaps other commands */
	u64 busy_ns;	/* does not */
};

static inline u64 drive_transfer_ns(u64 sectors, u32 mbps)
{
	return (sectors << SECTOR_SHIFT) * 1000 / mbps;
}

/* Of a command that starts @gap sectors after the last one ended. */
static inline struct drive_cost drive_cost(const struct drive_model *m, enum drive_op op, s64 gap,
					   u32 sectors)
{
	struct drive_cost cost = {
		0, drive_transfer_ns(sectors, op == DRIVE_READ ? m->read_mbps : m->write_mbps),
	};
	u64 seek;

	if (op == DRIVE_FLUSH)
		return m->iops ? (struct drive_cost){ m->flush_ns, 0 } :
				 (struct drive_cost){ 0, m->flush_ns };
	if (m->iops)
		cost.busy_ns = max_t(u64, cost.busy_ns,
				     DIV_ROUND_UP(sectors, DRIVE_RATION_SECTORS) * NSEC_PER_SEC /
					     m->iops);
	if (!m->rotates) {
		cost.latency_ns = op == DRIVE_READ ? m->read_ns :
				  op == DRIVE_WRITE ? m->write_ns : m->fua_ns;
		return cost;
	}
	seek = m->half_turn_ns + m->settle_ns + drive_stroke_ns(gap < 0 ? -gap : gap, m->stroke_ns);
	if (op != DRIVE_READ)
		seek = seek * m->write_seek_percent / 100;
	/* A short way ahead, it is quicker to let the gap pass under the head. */
	cost.busy_ns += gap < 0 ? seek : min(seek, drive_transfer_ns(gap, m->read_mbps));
	return cost;
}

/* A command as the drive takes it. */
struct drive_order {
	enum drive_op op;
	u64 sector;
	u32 sectors;
	u64 now;
	u32 speedup;	/* divides every time */
};

static inline u64 drive_spindle_done_at(const struct drive_model *m, struct drive_state *state,
					u32 spindle, struct drive_order o)
{
	struct drive_spindle *s = &state->spindles[spindle];
	struct drive_cost cost = drive_cost(m, o.op, o.sector - s->head, o.sectors);
	u64 free = max(o.now, s->busy_until), answered = o.now + cost.latency_ns / o.speedup;

	/* A ration is used up while the command is still on its way. */
	s->busy_until = (m->iops ? free : max(free, answered)) + cost.busy_ns / o.speedup;
	if (o.op != DRIVE_FLUSH)
		s->head = o.sector + o.sectors;
	state->busy_ns += s->busy_until - free;
	return max(answered, s->busy_until);
}

/* Each spindle serves its commands in the order of their arrival. */
static inline u64 drive_done_at(const struct drive_model *m, struct drive_state *state,
				struct drive_order o)
{
	u64 at = o.sector, end = at + o.sectors, done = o.now;

	if (m->spindles < 2)
		return drive_spindle_done_at(m, state, 0, o);
	for (u32 i = 0; o.op == DRIVE_FLUSH && i < m->spindles; i++)
		done = max(done, drive_spindle_done_at(m, state, i, o));
	for (; at < end; at += o.sectors) {
		u64 chunk = at / m->chunk_sectors;

		o.sector = chunk / m->spindles * m->chunk_sectors + at % m->chunk_sectors;
		o.sectors = min(end, (chunk + 1) * m->chunk_sectors) - at;
		done = max(done, drive_spindle_done_at(m, state, chunk % m->spindles, o));
	}
	return done;
}

#endif
