// SPDX-License-Identifier: GPL-2.0
/* The life of a pair. */
#include "store.h"

u64 reca_pair_bytes(u32 nr_slots)
{
	return sizeof(struct reca_pair) + (u64)nr_slots + reca_bitset_bytes(nr_slots);
}

static int init_members(struct reca_pair *pair, const struct reca_members *members)
{
	const struct reca_standing *source = &members->standings[members->source];
	enum reca_dev other = reca_other_ssd(members->source);
	struct reca_env *env = pair->store->env;

	/* The term goes up if the source is not with the SSD that it was last with. */
	pair->term = source->term + (members->used[other] ? !members->standings[other].term :
							    source->paired);
	reca_for_each_ssd(dev) {
		struct reca_member *member = &pair->members[dev];

		reca_io_init(&member->io, env, pair->store, true);
		member->io.unwatched = true;
		member->generation = members->generations[dev];
		member->written = members->standings[dev];
		member->present = members->used[dev];
		member->dropped = !members->used[dev];
		member->joining = dev == other && member->written.state != RECA_LABEL_WHOLE;
		pair->degraded |= member->dropped || member->joining;
		member->label = reca_buf_alloc(env, 1);
		if (!member->label)
			return -ENOMEM;
	}
	return 0;
}

struct reca_pair *reca_pair_new(struct reca_store *store, const struct reca_members *members)
{
	struct reca_env *env = store->env;
	struct reca_pair *pair = reca_env_alloc(env, sizeof(*pair));

	if (!pair)
		return NULL;
	pair->store = store;
	pair->held = true;
	spin_lock_init(&pair->lock);
	INIT_LIST_HEAD(&pair->promises);
	reca_relay_init(pair);
	reca_io_init(&pair->resync.io, env, store, true);
	pair->resync.buf = reca_buf_alloc(env, RECA_RESYNC_PAGES);
	pair->lacks = reca_env_alloc(env, store->map.nr_slots);
	if (!reca_backlog_init(pair) && pair->resync.buf && pair->lacks &&
	    !reca_bitset_init(&pair->superseded, env, store->map.nr_slots) &&
	    !init_members(pair, members))
		return pair;
	reca_pair_free(pair);
	return NULL;
}

static bool idle(struct reca_pair *pair)
{
	unsigned long flags;
	bool busy;

	spin_lock_irqsave(&pair->lock, flags);
	busy = pair->relay.busy || pair->members[RECA_SSD].copies_due ||
	       pair->members[RECA_READ_SSD].copies_due;
	spin_unlock_irqrestore(&pair->lock, flags);
	return !busy;
}

void reca_pair_free(struct reca_pair *pair)
{
	struct reca_env *env = pair->store->env;

	WRITE_ONCE(pair->relay.stopping, true);
	reca_env_wait(env, idle(pair));
	reca_timer_cancel(&pair->relay.timer);
	reca_work_drain(env);
	reca_backlog_exit(pair);
	reca_for_each_ssd(dev)
		reca_buf_free(env, pair->members[dev].label);
	reca_bitset_exit(&pair->superseded, env);
	reca_env_free(env, pair->lacks, pair->store->map.nr_slots);
	reca_buf_free(env, pair->resync.buf);
	reca_env_free(env, pair, sizeof(*pair));
}

void reca_pair_let_go(struct reca_pair *pair, enum reca_dev dev)
{
	WRITE_ONCE(pair->members[dev].present, false);
	reca_env_wait(pair->store->env, idle(pair));
}

int reca_pair_settle(struct reca_pair *pair)
{
	WRITE_ONCE(pair->held, true);
	return reca_store_sync_flush(pair->store, RECA_SSD);
}

/*
 * Which clean pages the read SSD has was not saved. After a crash, even a whole
 * one may differ from the write SSD in sectors that were not flushed.
 */
int reca_pair_prepare(struct reca_pair *pair)
{
	struct reca_store *store = pair->store;
	const struct reca_member *w = &pair->members[RECA_SSD], *r = &pair->members[RECA_READ_SSD];
	bool closed = le32_to_cpu(store->super.block->state) == RECA_SUPER_CLOSED;
	bool has_dirty = w->dropped || (closed && !r->joining && !r->written.differs);

	if (w->dropped || w->joining)
		reca_store_drop_clean(store);
	for (u32 i = 0; i < store->map.nr_slots; i++) {
		if (i % 65536 == 0)
			reca_env_yield();
		pair->lacks[i] = has_dirty ? ~store->map.slots[i].dirty : RECA_WHOLE_PAGE;
	}
	pair->resync.due = !has_dirty && store->ledger.nr_dirty;
	WRITE_ONCE(pair->labelling, true);
	/* The labels first, or a crash could leave a new journal on an SSD that lacks its data. */
	return reca_pair_settle(pair);
}

int reca_pair_open(struct reca_pair *pair)
{
	reca_pair_join(pair, RECA_SSD);
	if (!pair->resync.due)
		reca_pair_join(pair, RECA_READ_SSD);
	return reca_pair_settle(pair);
}

void reca_pair_resume(struct reca_pair *pair)
{
	WRITE_ONCE(pair->held, false);
	pair->resync.stopping = false;
	if (pair->resync.due)
		reca_resync_start(pair);
}

static enum reca_ssd_state state_of(const struct reca_pair *pair, enum reca_dev dev)
{
	const struct reca_member *member = &pair->members[dev];

	if (!member->present)
		return RECA_SSD_MISSING;
	if (member->dropped)
		return pair->members[reca_other_ssd(dev)].written.paired ? RECA_SSD_FAILING :
									   RECA_SSD_FAILED;
	if (reca_health_retired(&pair->store->health))
		return RECA_SSD_FAILING;
	if (member->joining)
		return RECA_SSD_JOINING;
	return member->written.state == RECA_LABEL_WHOLE ? RECA_SSD_CURRENT : RECA_SSD_FOLLOWING;
}

void reca_pair_status(struct reca_pair *pair, struct reca_status *status)
{
	unsigned long flags;

	spin_lock_irqsave(&pair->lock, flags);
	reca_for_each_ssd(dev)
		status->ssds[dev] = state_of(pair, dev);
	status->ram_pending_bytes = (u64)pair->backlog.nr_copies * RECA_PAGE_BYTES;
	spin_unlock_irqrestore(&pair->lock, flags);
}
