// SPDX-License-Identifier: GPL-2.0
#include "overflow.h"

#define WINDOW_RAMS	2
#define WAIT_WINDOWS	4

const char *const reca_ram_policy_names[RECA_NR_RAM_POLICIES] = {
	[RECA_RAM_ADAPTIVE] = "adaptive",
	[RECA_RAM_EF] = "ef",
	[RECA_RAM_WED] = "wed",
};

static bool above(const struct reca_overflow *o, u32 count, u32 percent)
{
	u64 reads = (u64)o->counts[RECA_SOURCE_RAM] + o->counts[RECA_SOURCE_SSD] +
		    o->counts[RECA_SOURCE_DISK];

	return 100ULL * count > reads * percent;
}

/* The paper's Algorithm 2, as its text has it: enough hits in RAM mean ef, whatever the ghosts'. */
static void estimate_capacity(struct reca_overflow *o, const struct reca_overflow_knobs *knobs)
{
	WRITE_ONCE(o->ram_too_small,
		   !above(o, o->counts[RECA_SOURCE_RAM], READ_ONCE(knobs->ram_hits)) &&
		   above(o, o->ghost_hits, READ_ONCE(knobs->ghost_hits)));
}

/* Algorithm 3, likewise: it inserts only while both conditions hold, and no wait is cut short. */
static void step_machine(struct reca_overflow *o, const struct reca_overflow_knobs *knobs)
{
	bool disk_busy = above(o, o->counts[RECA_SOURCE_DISK], READ_ONCE(knobs->disk_reads));
	bool hitting = above(o, o->counts[RECA_SOURCE_RAM] + o->counts[RECA_SOURCE_SSD],
			     READ_ONCE(knobs->cache_hits));

	if (o->windows_to_wait)
		o->windows_to_wait--;
	else if (o->inserting && disk_busy && !hitting)
		o->windows_to_wait = WAIT_WINDOWS;
	WRITE_ONCE(o->inserting, disk_busy && !o->windows_to_wait);
}

void reca_overflow_request(struct reca_overflow *o, const struct reca_overflow_knobs *knobs,
			   enum reca_source source, u64 page, u32 pages)
{
	u32 unused;

	o->counts[source]++;
	if (source == RECA_SOURCE_SSD || source == RECA_SOURCE_DISK)
		o->ghost_hits += reca_history_take(&o->ghosts, page, &unused);
	o->pages += pages;
	if (o->pages / WINDOW_RAMS < o->ram_pages)
		return;
	estimate_capacity(o, knobs);
	step_machine(o, knobs);
	o->pages = 0;
	o->ghost_hits = 0;
	memset(o->counts, 0, sizeof(o->counts));
}

void reca_overflow_evicted(struct reca_overflow *o, u64 page)
{
	reca_history_put(&o->ghosts, page, 0);
}

bool reca_overflow_spills(const struct reca_overflow *o, const struct reca_overflow_knobs *knobs)
{
	u32 policy = READ_ONCE(knobs->policy);

	if (policy != RECA_RAM_ADAPTIVE)
		return policy == RECA_RAM_WED;
	return READ_ONCE(o->ram_too_small) || READ_ONCE(o->inserting);
}
