// SPDX-License-Identifier: GPL-2.0
/* Makes a mirror, opens it, suspends it and frees it. */
#include "internal.h"

u64 reca_mirror_bytes(u32 nr_slots, u32 ram_pages)
{
	return sizeof(struct reca_mirror) + (u64)nr_slots + reca_bitset_bytes(nr_slots) +
	       (u64)ram_pages * (sizeof(struct reca_copy) + sizeof(u32));
}

static int init_members(struct reca_mirror *mirror, const struct reca_members *members)
{
	const struct reca_member_state *source = &members->states[members->source];
	enum reca_dev other = reca_other_ssd(members->source);

	/* The term goes up if the source is not with the SSD that it was last with. */
	mirror->term = source->term + (members->used[other] ? !members->states[other].term :
							      source->paired);
	reca_for_each_ssd(dev) {
		struct reca_member *member = &mirror->members[dev];

		reca_io_init(&member->io, mirror->env, mirror->ssd, NULL);
		member->io.unwatched = true;
		member->generation = members->generations[dev];
		member->written = members->states[dev];
		member->present = members->used[dev];
		member->dropped = !members->used[dev];
		member->joining = dev == other && member->written.state != RECA_LABEL_WHOLE;
		member->label = reca_buf_alloc(mirror->env, 1);
		if (!member->label)
			return -ENOMEM;
	}
	return 0;
}

struct reca_mirror *reca_mirror_new(struct reca_ssd *ssd, struct reca_arena *arena,
				    struct reca_mirror_client *client,
				    const struct reca_members *members, const bool *lockstep)
{
	struct reca_mirror *mirror = reca_env_alloc(ssd->env, sizeof(*mirror));

	if (!mirror)
		return NULL;
	mirror->env = ssd->env;
	mirror->ssd = ssd;
	mirror->arena = arena;
	mirror->client = client;
	mirror->lockstep = lockstep;
	reca_lock_init(&mirror->lock, RECA_LOCK_MIRROR);
	INIT_LIST_HEAD(&mirror->barriers);
	reca_relay_init(mirror);
	mirror->lacks = reca_env_alloc(ssd->env, client->nr_slots);
	if (reca_backlog_init(mirror) || !mirror->lacks || init_members(mirror, members) ||
	    reca_bitset_init(&mirror->superseded, ssd->env, client->nr_slots)) {
		reca_mirror_free(mirror);
		return NULL;
	}
	ssd->ops = &reca_mirror_ops;
	ssd->private = mirror;
	ssd->suspended = true;
	ssd->present = members->used[RECA_SSD] << RECA_SSD | members->used[RECA_READ_SSD]
								     << RECA_READ_SSD;
	memset(ssd->strikes, 0, sizeof(ssd->strikes));
	reca_mirror_publish_members(mirror);
	return mirror;
}

static bool idle(struct reca_mirror *mirror)
{
	unsigned long flags;
	bool busy;

	spin_lock_irqsave(&mirror->lock, flags);
	busy = mirror->relay.busy || mirror->members[RECA_SSD].copies_due ||
	       mirror->members[RECA_READ_SSD].copies_due;
	spin_unlock_irqrestore(&mirror->lock, flags);
	return !busy;
}

void reca_mirror_free(struct reca_mirror *mirror)
{
	struct reca_env *env = mirror->env;

	WRITE_ONCE(mirror->relay.stopping, true);
	reca_env_wait(env, idle(mirror));
	reca_timer_cancel(&mirror->relay.timer);
	reca_work_cancel(env, &mirror->relay.work);
	reca_ssd_set_plain(mirror->ssd);
	reca_backlog_exit(mirror);
	reca_for_each_ssd(dev)
		reca_buf_free(env, mirror->members[dev].label);
	reca_bitset_exit(&mirror->superseded, env);
	reca_env_free(env, mirror->lacks, mirror->client->nr_slots);
	reca_env_free(env, mirror, sizeof(*mirror));
}

void reca_mirror_release(struct reca_mirror *mirror, enum reca_dev dev)
{
	WRITE_ONCE(mirror->members[dev].present, false);
	WRITE_ONCE(mirror->ssd->present, mirror->ssd->present & ~BIT(dev));
	reca_env_wait(mirror->env, idle(mirror));
}

int reca_mirror_suspend(struct reca_mirror *mirror)
{
	WRITE_ONCE(mirror->ssd->suspended, true);
	return reca_io_sync_flush(mirror->env, mirror->ssd, RECA_SSD);
}

/*
 * No stop saves which clean pages the read SSD has. After a crash, even a whole
 * read SSD may differ from the write SSD in sectors that were not flushed.
 */
int reca_mirror_prepare(struct reca_mirror *mirror, bool closed, bool has_dirty)
{
	const struct reca_member *w = &mirror->members[RECA_SSD],
				 *r = &mirror->members[RECA_READ_SSD];
	bool differs = RECA_RULE(resync_outlasts_stop) && r->written.differs;
	bool whole = w->dropped || (closed && !r->joining && !differs);
	struct reca_mirror_client *client = mirror->client;

	reca_for_each_slot(slot, client->nr_slots)
		mirror->lacks[from_slot(slot)] = whole ? ~client->dirty(client, slot) :
						 RECA_WHOLE_PAGE;
	WRITE_ONCE(mirror->stale, !whole && has_dirty);
	WRITE_ONCE(mirror->labelling, true);
	/*
	 * The labels go first, or a crash could leave a new journal on an SSD that lacks its data.
	 */
	return RECA_RULE(labels_before_journal) ? reca_mirror_suspend(mirror) : 0;
}

int reca_mirror_open(struct reca_mirror *mirror)
{
	reca_mirror_join(mirror, RECA_SSD);
	if (!mirror->stale)
		reca_mirror_join(mirror, RECA_READ_SSD);
	return reca_mirror_suspend(mirror);
}

static enum reca_ssd_state state_of(const struct reca_mirror *mirror, enum reca_dev dev)
{
	const struct reca_member *member = &mirror->members[dev];

	if (!READ_ONCE(member->present))
		return RECA_SSD_MISSING;
	if (member->dropped)
		return mirror->members[reca_other_ssd(dev)].written.paired ? RECA_SSD_FAILING :
									     RECA_SSD_FAILED;
	if (reca_ssd_retired(mirror->ssd))
		return RECA_SSD_FAILING;
	if (member->joining)
		return RECA_SSD_JOINING;
	return member->written.state == RECA_LABEL_WHOLE ? RECA_SSD_CURRENT : RECA_SSD_FOLLOWING;
}

void reca_mirror_stats(struct reca_mirror *mirror, struct reca_status *status)
{
	unsigned long flags;

	spin_lock_irqsave(&mirror->lock, flags);
	reca_for_each_ssd(dev)
		status->ssds[dev] = state_of(mirror, dev);
	status->ram_pending_bytes = (u64)mirror->backlog.nr_copies * RECA_PAGE_BYTES;
	spin_unlock_irqrestore(&mirror->lock, flags);
}
