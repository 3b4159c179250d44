/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The run of one seed on an SSD that grows, and that disks come to share. Each disk has a run of
 * its own.
 */
#ifndef POOL_H
#define POOL_H

#include <setjmp.h>

#include "run.h"

/* No disk has more, so a stamp tells whose it is. */
#define MAX_DISK_SECTORS	(2 * RECA_REGION_SECTORS)

extern struct pool_tally {
	u64 foundings, joins, leaves, forgettings, ranges_reused, disk_stops, warm_starts,
		late_starts;
	u64 bare_writes, beside_hung, beside_missing, lone_growths, pair_growths, pool_growths;
	u64 disk_growths, cuts_in_command, pinned_pages, warmed_pages, tagged_pages, idle_requests;
	u64 limits_met;
} pool_tally;

enum standing {
	OUTSIDE,
	MEMBER,
	IN_DOUBT,	/* it is joining or leaving, with all its data on the disk */
	GIVEN_UP,	/* it is being taken out by force, and is of no use unless that fails */
};

struct disk {
	struct run run;
	struct pool *pool;
	enum standing standing;
	u32 uuid;
	bool crashed;		/* and has not been read since */
	bool closed;		/* in good order, with nothing dirty */
	bool written_bare;
	bool only_idle;		/* nothing has asked for any of it to be cached */
	/*
	 * For each pinned page that was cached at the last audit, one more than its writes until
	 * then.
	 */
	u32 pinned_at[MAX_DISK_SECTORS / RECA_PAGE_SECTORS];
};

/* One in so many; 0 is never. */
struct pool_odds {
	u32 found, join, leave, stop, start, hang, grow, quota, pin, cut;
};

struct pool {
	struct run run;		/* the host's */
	struct pool_odds odds;
	struct disk disks[MAX_GUESTS];	/* the first has the SSD until it is shared */
	u32 last_number;
	bool samples;		/* it checks only some of its crash points */
	bool shared, founding;
	bool wounded;		/* an SSD has not kept something */
	bool may_cut;		/* the run may go on from a cut at any write */
	DECLARE_BITMAP(ranges_used, RECA_RANGES);
	jmp_buf after_cut;
};

#define for_each_disk(d, pool)	for (struct disk *d = (pool)->disks; d < (pool)->disks + MAX_GUESTS; d++)
#define for_each_running(d, pool)	for_each_disk(d, pool) if (is_running(d))

static inline struct reca_engine *engine_of(const struct disk *d)
{
	return &d->run.m->engine;
}

static inline struct reca_set *set_of(const struct pool *p)
{
	return &p->run.m->set;
}

static inline bool is_running(const struct disk *d)
{
	return engine_of(d)->set;
}

/* Only then may a command fail. */
static inline bool ssd_troubled(const struct pool *p)
{
	return p->wounded || p->run.m->faults[RECA_SSD] || p->run.m->faults[RECA_READ_SSD];
}

/* pool.c */
void take_host(struct pool *p, struct machine *host);
void replace_disk(struct disk *d);

/* pool_recovery.c. The first loads the set if need be. */
int start_guest(struct machine *m, u32 uuid, char *why);
void pool_crash_point(const struct pool *p);

/* pool_disks.c: what happens to one disk while the others run. */
void calm_ssds(struct pool *p);
void calm_disk(struct disk *d);
/* It is found not to be in the pool. */
void has_left(struct disk *d);
void start_disk(struct disk *d);
void stop_disk(struct disk *d);
void abandon_disk(struct disk *d);
void join(struct disk *d);
void leave(struct disk *d);
void throw_out(struct disk *d);
void write_bare(struct disk *d);
void grow_disk(struct disk *d);

/* pool_upsets.c */
void crash_pool(struct pool *p);
void perturb_pool(struct pool *p, struct disk *d);

/* pool_space.c: limits, tenants and pins, and the accounts that they go by. */
void steer_space(struct disk *d);
void forget_pinned(struct disk *d);
void audit(struct pool *p);
void check_limit(struct disk *d);

#endif
