// SPDX-License-Identifier: GPL-2.0
#include "ledger.h"

#define FREEING_FRACTION	64
#define MIN_FREEING		4
#define MAX_FREEING		16384

size_t reca_ledger_bytes(u32 nr_slots)
{
	return reca_bitset_bytes(nr_slots) + reca_marks_bytes(nr_slots);
}

int reca_ledger_init(struct reca_ledger *ledger, struct reca_env *env, struct reca_map *map)
{
	u32 nr_slots = reca_map_size(map);

	reca_lock_init(&ledger->lock, RECA_LOCK_LEDGER);
	ledger->env = env;
	ledger->map = map;
	reca_share_init(&ledger->lone, 0);
	reca_share_init(&ledger->nobody, RECA_RANGES);
	for (u32 i = 0; i < RECA_RANGES; i++)
		ledger->shares[i] = &ledger->lone;
	ledger->freeing_limit = clamp_t(u32, nr_slots / FREEING_FRACTION, MIN_FREEING, MAX_FREEING);
	return reca_bitset_init(&ledger->changed, env, nr_slots) ?:
	       reca_marks_init(&ledger->unsaved, env, nr_slots);
}

void reca_ledger_exit(struct reca_ledger *ledger)
{
	reca_env_free(ledger->env, ledger->tags, ledger->unsaved.size);
	reca_bitset_exit(&ledger->changed, ledger->env);
	reca_marks_exit(&ledger->unsaved, ledger->env);
}

void reca_ledger_build(struct reca_ledger *ledger, const struct reca_map_tally *tally)
{
	ledger->nr_dirty = tally->nr_dirty;
	ledger->nr_logged = tally->nr_dirty;
	ledger->nr_bad = tally->nr_bad;
	if (ledger->shared) {
		reca_ledger_count_shares(ledger);
		return;
	}
	ledger->lone.nr_dirty = tally->nr_dirty;
	ledger->lone.nr_logged = tally->nr_dirty;
	ledger->lone.nr_lost = tally->nr_lost;
}

static void check_alarm(struct reca_share *share)
{
	if (share->nr_dirty < share->alarm || !share->env)
		return;
	share->alarm = U32_MAX;
	reca_work_queue(share->env, share->on_alarm);
}

static void enter_changes(struct reca_ledger_changes *changes)
{
	struct reca_ledger *ledger = changes->ledger;
	struct reca_share *share = reca_share_of(ledger, changes->region);

	spin_lock(&ledger->lock);
	for (u32 i = 0; i < changes->nr_changed; i++)
		reca_bitset_add(&ledger->changed, changes->changed[i]);
	WRITE_ONCE(ledger->nr_dirty, ledger->nr_dirty + changes->dirty);
	WRITE_ONCE(ledger->nr_freeing, ledger->nr_freeing + changes->freeing);
	ledger->nr_logged += changes->logged;
	WRITE_ONCE(share->nr_dirty, share->nr_dirty + changes->dirty);
	WRITE_ONCE(share->nr_lost, share->nr_lost + changes->lost);
	share->nr_logged += changes->logged;
	check_alarm(share);
	spin_unlock(&ledger->lock);
	if (changes->freeing > 0 && reca_ledger_backlogged(ledger) && ledger->hooks.want_commit)
		ledger->hooks.want_commit(ledger);
}

void reca_ledger_end(struct reca_ledger_changes *changes)
{
	if (changes->nr_changed | changes->dirty | changes->logged | changes->freeing |
	    changes->lost)
		enter_changes(changes);
	if (changes->slots && changes->ledger->shared)
		atomic_add(changes->slots,
			   &reca_share_of(changes->ledger, changes->region)->nr_slots);
	reca_freelist_give_many(reca_map_freelist(changes->ledger->map), changes->freed,
				changes->nr_freed);
	reca_ledger_begin(changes, changes->ledger, changes->region);
}

void reca_ledger_touch(struct reca_ledger_changes *changes, reca_slot_t slot)
{
	changes->changed[changes->nr_changed++] = from_slot(slot);
	if (changes->nr_changed == ARRAY_SIZE(changes->changed))
		reca_ledger_end(changes);
}

static int is_lost(struct reca_entry entry)
{
	return entry.dirty && entry.health >= RECA_DAMAGED;
}

void reca_ledger_set_dirty(struct reca_ledger_changes *changes, struct reca_entry entry, bool dirty)
{
	if (dirty == !!entry.dirty)
		return;
	/* The disk has been given a good copy after all. */
	if (is_lost(entry))
		reca_ledger_set_health(changes, entry, RECA_SUSPECT);
	reca_map_set_dirty(changes->region, entry.slot, dirty);
	changes->dirty += dirty ? 1 : -1;
	reca_ledger_touch(changes, entry.slot);
}

void reca_ledger_set_logged(struct reca_ledger_changes *changes, struct reca_entry entry,
			    bool logged)
{
	if (!!(entry.flags & RECA_ENTRY_LOGGED) == logged)
		return;
	reca_map_set_flag(changes->region, entry.slot, RECA_ENTRY_LOGGED, logged);
	changes->logged += logged ? 1 : -1;
}

void reca_ledger_set_health(struct reca_ledger_changes *changes, struct reca_entry entry,
			    enum reca_health health)
{
	changes->lost -= is_lost(entry);
	entry.health = health;
	changes->lost += is_lost(entry);
	reca_map_set_health(changes->region, entry.slot, health);
}

void reca_ledger_retag(struct reca_ledger *ledger, const struct reca_region *region,
		       reca_slot_t slot, u8 tag)
{
	u8 *tags = reca_ledger_tags(ledger), was = reca_slot_tag(ledger, slot);

	if (likely(!tags || was == tag))
		return;
	if (was)
		atomic_dec(&reca_share_of(ledger, region)->nr_tagged[was]);
	if (tag)
		atomic_inc(&reca_share_of(ledger, region)->nr_tagged[tag]);
	WRITE_ONCE(tags[from_slot(slot)], tag);
}

void reca_ledger_count(struct reca_ledger_changes *changes, reca_slot_t slot, u8 tag)
{
	changes->slots++;
	if (unlikely(tag))
		reca_ledger_retag(changes->ledger, changes->region, slot, tag);
}

void reca_ledger_insert(struct reca_ledger_changes *changes, reca_page_t page,
			struct reca_entry entry)
{
	reca_map_insert(changes->region, page, entry);
	if (!entry.dirty) {
		reca_ledger_note_unsaved(changes->ledger, entry.slot);
		return;
	}
	changes->dirty++;
	reca_ledger_touch(changes, entry.slot);
}

/* Takes the slot out of the map, unless a crash could bring it back or it is being read. */
static bool try_free(struct reca_ledger_changes *changes, reca_page_t page, struct reca_entry entry)
{
	struct reca_ledger *ledger = changes->ledger;
	const struct reca_ledger_hooks *hooks = &ledger->hooks;

	/* A page's old mapping must be durably gone, or a crash would serve another page's data. */
	if ((RECA_RULE(logged_slot_not_reused) && reca_ledger_binding(ledger, entry.flags)) ||
	    (RECA_RULE(claimed_page_not_dropped) &&
	     reca_slot_being_read(changes->region, page, entry.slot)) ||
	    !reca_map_unmap(changes->region, page, entry.slot))
		return false;
	changes->logged -= !!(entry.flags & RECA_ENTRY_LOGGED);
	/* A stop must not leave the record, which would then count. */
	if ((entry.flags & RECA_ENTRY_SAVED) && RECA_RULE(dropped_page_is_unsaved))
		reca_ledger_note_unsaved(ledger, entry.slot);
	if (unlikely(entry.health) && hooks->examine && hooks->examine(ledger, entry.slot))
		return true;
	if (unlikely(entry.flags & RECA_ENTRY_DISCARDED) && hooks->discarded)
		hooks->discarded(hooks->owner, entry.slot);
	changes->freed[changes->nr_freed++] = from_slot(entry.slot);
	if (changes->nr_freed == ARRAY_SIZE(changes->freed))
		reca_ledger_end(changes);
	return true;
}

void reca_ledger_drop(struct reca_ledger_changes *changes, reca_page_t page,
		      struct reca_entry entry)
{
	if (unlikely(READ_ONCE(changes->ledger->tags)))
		reca_ledger_retag(changes->ledger, changes->region, entry.slot, 0);
	changes->slots--;
	changes->dirty -= !!entry.dirty;
	changes->lost -= is_lost(entry);
	/* The commit may have passed the page's new slot, and is then led there by the old one. */
	if (!(entry.dirty && READ_ONCE(changes->ledger->committing)) &&
	    try_free(changes, page, entry))
		return;
	reca_map_set_freeing(changes->region, entry.slot);
	reca_map_set_flag(changes->region, entry.slot, entry.flags & RECA_ENTRY_DISCARDED, true);
	changes->freeing++;
	reca_ledger_touch(changes, entry.slot);
	/* With nothing dirty, only the saver would come round to commit. */
	if (!(entry.flags & RECA_ENTRY_LOGGED))
		reca_ledger_note_unsaved(changes->ledger, entry.slot);
}

void reca_ledger_release(struct reca_ledger_changes *changes, reca_page_t page, reca_slot_t slot)
{
	struct reca_entry entry = reca_map_get(changes->region, slot);

	if (!(entry.flags & RECA_ENTRY_FREEING) ||
	    reca_ledger_binding(changes->ledger, entry.flags))
		return;
	if (try_free(changes, page, entry))
		changes->freeing--;
	else
		reca_ledger_touch(changes, slot);
}

bool reca_ledger_withdraw(struct reca_ledger_changes *changes, struct reca_span span)
{
	const struct reca_region *region = changes->region;
	bool saved = false;

	if (!READ_ONCE(reca_share_of(changes->ledger, region)->keeps_clean) ||
	    !reca_map_may_hold(region))
		return false;
	reca_for_each_page(page, span.start, span.end) {
		struct reca_entry entry;

		if (!(reca_map_flags_of(region, page) & RECA_ENTRY_SAVED))
			continue;
		saved = true;
		entry = reca_map_lookup(region, page);
		if (!(entry.flags & RECA_ENTRY_SAVED))
			continue;
		reca_ledger_note_unsaved(changes->ledger, entry.slot);
		reca_ledger_touch(changes, entry.slot);
	}
	return saved;
}

void reca_ledger_note_change(struct reca_ledger *ledger, reca_slot_t slot)
{
	unsigned long flags;

	spin_lock_irqsave(&ledger->lock, flags);
	reca_bitset_add(&ledger->changed, from_slot(slot));
	spin_unlock_irqrestore(&ledger->lock, flags);
}

void reca_ledger_note_unsaved(struct reca_ledger *ledger, reca_slot_t slot)
{
	struct reca_share *share = reca_slot_share(ledger, slot);
	unsigned long flags;

	/* The slot may have been marked while it was another's. */
	if ((!reca_marks_add(&ledger->unsaved, from_slot(slot)) &&
	     atomic_read(&share->nr_unsaved)) ||
	    (u32)atomic_inc_return(&share->nr_unsaved) < READ_ONCE(share->unsaved_alarm) ||
	    xchg(&share->unsaved_alarm, U32_MAX) == U32_MAX)
		return;
	spin_lock_irqsave(&ledger->lock, flags);
	if (share->env)
		reca_work_queue(share->env, share->on_unsaved);
	spin_unlock_irqrestore(&ledger->lock, flags);
}

void reca_ledger_note_bad(struct reca_ledger *ledger, reca_slot_t slot)
{
	unsigned long flags;

	reca_map_set_bad(ledger->map, slot);
	spin_lock_irqsave(&ledger->lock, flags);
	WRITE_ONCE(ledger->nr_bad, ledger->nr_bad + 1);
	reca_bitset_add(&ledger->changed, from_slot(slot));
	spin_unlock_irqrestore(&ledger->lock, flags);
}

reca_slot_t reca_ledger_take_changed(struct reca_ledger *ledger, reca_slot_t slot)
{
	unsigned long flags;

	spin_lock_irqsave(&ledger->lock, flags);
	slot = to_slot(reca_bitset_next(&ledger->changed, from_slot(slot)));
	if (slot != RECA_NO_SLOT)
		reca_bitset_remove(&ledger->changed, from_slot(slot));
	spin_unlock_irqrestore(&ledger->lock, flags);
	return slot;
}

bool reca_ledger_take_if_changed(struct reca_ledger *ledger, reca_slot_t slot)
{
	unsigned long flags;
	bool changed;

	spin_lock_irqsave(&ledger->lock, flags);
	changed = reca_bitset_has(&ledger->changed, from_slot(slot));
	if (changed)
		reca_bitset_remove(&ledger->changed, from_slot(slot));
	spin_unlock_irqrestore(&ledger->lock, flags);
	return changed;
}

bool reca_ledger_settled(struct reca_ledger *ledger)
{
	unsigned long flags;
	bool settled;

	spin_lock_irqsave(&ledger->lock, flags);
	settled = !ledger->nr_dirty && !ledger->nr_logged;
	spin_unlock_irqrestore(&ledger->lock, flags);
	return settled;
}

bool reca_share_settled(struct reca_ledger *ledger, const struct reca_share *share)
{
	unsigned long flags;
	bool settled;

	spin_lock_irqsave(&ledger->lock, flags);
	settled = !share->nr_dirty && !share->nr_logged;
	spin_unlock_irqrestore(&ledger->lock, flags);
	return settled;
}

void reca_ledger_set_alarm(struct reca_ledger *ledger, struct reca_share *share, u32 nr_dirty)
{
	unsigned long flags;

	spin_lock_irqsave(&ledger->lock, flags);
	share->alarm = nr_dirty;
	check_alarm(share);
	spin_unlock_irqrestore(&ledger->lock, flags);
}
