// SPDX-License-Identifier: GPL-2.0
#include "allowance.h"

/* Longer than a caller takes to follow one request with the next. */
#define DISK_IDLE_NS		(200 * NSEC_PER_USEC)
#define IDLE_FRACTION		8
/* On an idle disk whose callers may be back at any moment. */
#define WATCHFUL_QUEUE_NS	(10 * NSEC_PER_MSEC)
/* Shares are fractions of this, and are of what callers have in flight. */
#define WHOLE			RECA_FULL_PRESSURE
#define SHARE_GAIN		4
#define EVEN_SHARE_SEEK_PAGES	32
#define LONE_CALLER_PRESSURE	(2 * WHOLE / 3)

/* A disk that callers have left alone for a while is likely to be left alone a little longer. */
u64 reca_idle_allowance(struct reca_disk *disk, u64 now, bool callers_gone, u64 *delay)
{
	u64 since = reca_disk_idle_since(disk);

	if (since == U64_MAX)
		return 0;
	if (now < since + DISK_IDLE_NS) {
		*delay = since + DISK_IDLE_NS - now;
		return 0;
	}
	return min_t(u64, (now - since) / IDLE_FRACTION,
		     callers_gone ? RECA_MAX_ALLOWANCE_NS : WATCHFUL_QUEUE_NS);
}

/*
 * Writes that find no room go to the disk themselves. Where seeks are dear, that costs far more
 * than the background would have. Where they are cheap, a longer queue would only add latency.
 */
u64 reca_loaded_allowance(const struct reca_disk *disk, u32 pressure)
{
	u32 most = clamp_t(u32, reca_disk_seek_pages(disk) * WHOLE / EVEN_SHARE_SEEK_PAGES,
			   WHOLE / 2, WHOLE);
	u64 ns = (u64)reca_disk_load_ns(disk) * min(SHARE_GAIN * pressure, most) / WHOLE;

	/* A lone caller will soon leave the disk idle. */
	if (!reca_disk_loaded(disk))
		return pressure >= LONE_CALLER_PRESSURE ?
			       reca_disk_cost(disk, RECA_COST_WRITE_SEEK) :
			       0;
	/* Any job takes a seek, which may be far more than its share. */
	return ns < reca_disk_cost(disk, RECA_COST_READ_SEEK) / 2 ?
		       0 :
		       min_t(u64, ns, RECA_MAX_ALLOWANCE_NS);
}
