// SPDX-License-Identifier: GPL-2.0
#include "freelist.h"

int reca_freelist_init(struct reca_freelist *list, struct reca_env *env, u32 size)
{
	reca_lock_init(&list->lock, RECA_LOCK_FREELIST);
	return reca_bitset_init(&list->free, env, size);
}

bool reca_freelist_reserve(struct reca_freelist *list, u32 count)
{
	unsigned long flags;
	bool enough;

	spin_lock_irqsave(&list->lock, flags);
	enough = list->count >= count;
	if (enough)
		WRITE_ONCE(list->count, list->count - count);
	spin_unlock_irqrestore(&list->lock, flags);
	return enough;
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

/* Next fit, so that numbers taken together are consecutive where the free ones are. */
u32 reca_freelist_take(struct reca_freelist *list)
{
	unsigned long flags;
	u32 number;

	spin_lock_irqsave(&list->lock, flags);
	number = reca_bitset_take_next(&list->free, &list->next);
	spin_unlock_irqrestore(&list->lock, flags);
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
		WRITE_ONCE(list->count, list->count - 1);
	}
	spin_unlock_irqrestore(&list->lock, flags);
	return taken;
}

void reca_freelist_give(struct reca_freelist *list, u32 number, bool keep_reserved)
{
	unsigned long flags;

	spin_lock_irqsave(&list->lock, flags);
	reca_bitset_add(&list->free, number);
	WRITE_ONCE(list->count, list->count + !keep_reserved);
	spin_unlock_irqrestore(&list->lock, flags);
}
