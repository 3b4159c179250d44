// SPDX-License-Identifier: GPL-2.0
#include "freelist.h"

#define MIN_REUSED	512

struct reca_free_lane {
	spinlock_t lock;	/* protects the rest */
	u32 credit;		/* reservations that it has yet to pass on */
	u32 next, end;
	u32 numbers[RECA_FREELIST_BATCH];
	u8 apart[128];		/* from the next CPU's prefetchers */
} ____cacheline_aligned;

int reca_freelist_init(struct reca_freelist *list, struct reca_env *env, u32 size)
{
	reca_lock_init(&list->lock, RECA_LOCK_FREELIST);
	return reca_bitset_init(&list->free, env, size);
}

size_t reca_freelist_lanes_bytes(void)
{
	return reca_nr_lanes() * sizeof(struct reca_free_lane);
}

int reca_freelist_add_lanes(struct reca_freelist *list, struct reca_env *env, u32 batch)
{
	list->lanes = reca_env_alloc(env, reca_freelist_lanes_bytes());
	if (!list->lanes)
		return -ENOMEM;
	list->batch = batch;
	for (u32 i = 0; i < reca_nr_lanes(); i++)
		reca_lock_init(&list->lanes[i].lock, RECA_LOCK_FREE_LANE);
	return 0;
}

void reca_freelist_exit(struct reca_freelist *list, struct reca_env *env)
{
	reca_env_free(env, list->lanes, reca_freelist_lanes_bytes());
	reca_bitset_exit(&list->free, env);
}

/* Returns how many it got: none, or from @least to @most. */
static u32 reserve_shared(struct reca_freelist *list, u32 least, u32 most)
{
	unsigned long flags;
	u32 count;

	spin_lock_irqsave(&list->lock, flags);
	count = list->count < least ? 0 : min(list->count, most);
	WRITE_ONCE(list->count, list->count - count);
	spin_unlock_irqrestore(&list->lock, flags);
	return count;
}

bool reca_freelist_reserve(struct reca_freelist *list, u32 count)
{
	struct reca_free_lane *lane;
	unsigned long flags;
	u32 credit;

	if (!list->lanes)
		return reserve_shared(list, count, count) == count;
	lane = &list->lanes[reca_lane()];
	spin_lock_irqsave(&lane->lock, flags);
	credit = lane->credit;
	if (credit < count)
		credit += reserve_shared(list, count - credit, max(count - credit, list->batch));
	WRITE_ONCE(lane->credit, credit < count ? credit : credit - count);
	spin_unlock_irqrestore(&lane->lock, flags);
	return credit >= count;
}

void reca_freelist_unreserve(struct reca_freelist *list, u32 count)
{
	unsigned long flags;

	if (!count)
		return;
	spin_lock_irqsave(&list->lock, flags);
	WRITE_ONCE(list->count, list->count + count);
	spin_unlock_irqrestore(&list->lock, flags);
}

/*
 * Numbers that have been given back come before new ones, once there are enough of them. An SSD
 * then learns that their data is stale, and keeps the part that was never written as its spare
 * room.
 */
static u32 take_next(struct reca_freelist *list)
{
	u32 number;

	if (list->next >= list->untouched &&
	    list->nr_free >= (u64)list->free.size - list->untouched + MIN_REUSED)
		list->next = 0;
	number = reca_bitset_take_next(&list->free, &list->next);
	list->untouched = max(list->untouched, number + 1);
	list->nr_free--;
	return number;
}

/* Next fit, so that numbers taken together are consecutive where the free ones are. */
static u32 take_shared(struct reca_freelist *list, u32 *numbers, u32 most)
{
	unsigned long flags;
	u32 count = 0;

	spin_lock_irqsave(&list->lock, flags);
	while (count < most && list->nr_free)
		numbers[count++] = take_next(list);
	spin_unlock_irqrestore(&list->lock, flags);
	return count;
}

static bool take_from_lane(struct reca_freelist *list, struct reca_free_lane *lane, u32 *number)
{
	unsigned long flags;
	bool taken;

	spin_lock_irqsave(&lane->lock, flags);
	if (lane->next == lane->end) {
		lane->next = 0;
		lane->end = take_shared(list, lane->numbers, list->batch);
	}
	taken = lane->next < lane->end;
	if (taken)
		*number = lane->numbers[lane->next++];
	spin_unlock_irqrestore(&lane->lock, flags);
	return taken;
}

u32 reca_freelist_take(struct reca_freelist *list)
{
	u32 number = RECA_BITSET_END, lane = reca_lane();

	if (!list->lanes) {
		take_shared(list, &number, 1);
		return number;
	}
	/* Every reservation has a number behind it, but that may lie in another lane. */
	while (!take_from_lane(list, &list->lanes[lane], &number))
		lane = (lane + 1) % reca_nr_lanes();
	return number;
}

bool reca_freelist_take_exact(struct reca_freelist *list, u32 number)
{
	unsigned long flags;
	bool taken;

	spin_lock_irqsave(&list->lock, flags);
	taken = list->count && reca_bitset_has(&list->free, number);
	if (taken) {
		reca_bitset_remove(&list->free, number);
		list->nr_free--;
		WRITE_ONCE(list->count, list->count - 1);
	}
	spin_unlock_irqrestore(&list->lock, flags);
	return taken;
}

static void give(struct reca_freelist *list, const u32 *numbers, u32 count, bool keep_reserved)
{
	unsigned long flags;

	spin_lock_irqsave(&list->lock, flags);
	for (u32 i = 0; i < count; i++)
		reca_bitset_add(&list->free, numbers[i]);
	list->nr_free += count;
	WRITE_ONCE(list->count, list->count + (keep_reserved ? 0 : count));
	spin_unlock_irqrestore(&list->lock, flags);
}

void reca_freelist_give(struct reca_freelist *list, u32 number, bool keep_reserved)
{
	give(list, &number, 1, keep_reserved);
}

void reca_freelist_give_many(struct reca_freelist *list, const u32 *numbers, u32 count)
{
	if (count)
		give(list, numbers, count, false);
}

u32 reca_freelist_total(const struct reca_freelist *list)
{
	u32 total = reca_freelist_count(list);

	for (u32 i = 0; list->lanes && i < reca_nr_lanes(); i++)
		total += READ_ONCE(list->lanes[i].credit);
	/* Credit that moves meanwhile may be counted twice. */
	return min(total, list->free.size);
}
