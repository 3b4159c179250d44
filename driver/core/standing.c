// SPDX-License-Identifier: GPL-2.0
/* Which SSDs are in a running pair, and the labels that say so. */
#include "store.h"

static bool same(const struct reca_standing *a, const struct reca_standing *b)
{
	return a->term == b->term && a->state == b->state && a->paired == b->paired &&
	       a->differs == b->differs;
}

static void note_change(struct reca_pair *pair)
{
	const struct reca_member *w = &pair->members[RECA_SSD], *r = &pair->members[RECA_READ_SSD];

	WRITE_ONCE(pair->degraded, w->dropped || w->joining || r->dropped || r->joining);
	pair->catch_up = ++pair->epoch;
	pair->announce = true;
	reca_relay_kick(pair);
}

bool reca_pair_drop(struct reca_pair *pair, enum reca_dev dev)
{
	const struct reca_member *other = &pair->members[reca_other_ssd(dev)];
	struct reca_member *member = &pair->members[dev];
	unsigned long flags;

	spin_lock_irqsave(&pair->lock, flags);
	if (!member->dropped && !other->dropped && !other->joining) {
		WRITE_ONCE(member->dropped, true);
		pair->term++;
		note_change(pair);
	}
	spin_unlock_irqrestore(&pair->lock, flags);
	return READ_ONCE(member->dropped);
}

void reca_pair_join(struct reca_pair *pair, enum reca_dev dev)
{
	unsigned long flags;

	spin_lock_irqsave(&pair->lock, flags);
	pair->members[dev].joining = false;
	note_change(pair);
	spin_unlock_irqrestore(&pair->lock, flags);
}

/* Without write-back it costs nothing, and lets the cache start from either SSD after a crash. */
void reca_pair_follow_knobs(struct reca_pair *pair)
{
	const struct reca_cache *cache = pair->store->cache;
	bool in_step = READ_ONCE(pair->held) || pair->members[RECA_SSD].dropped ||
		       READ_ONCE(cache->tunables.flush_both) || !reca_cache_writes_back(cache);

	if (in_step && !pair->in_step)
		pair->catch_up = ++pair->epoch;
	pair->in_step = in_step;
}

static struct reca_standing wanted(const struct reca_pair *pair, enum reca_dev dev)
{
	const struct reca_member *member = &pair->members[dev];
	const struct reca_member *other = &pair->members[reca_other_ssd(dev)];
	struct reca_standing standing = {
		.term = pair->term,
		.state = member->joining ? RECA_LABEL_PARTIAL : RECA_LABEL_WHOLE,
		.paired = !other->dropped,
		.differs = dev == RECA_READ_SSD && READ_ONCE(pair->resync.due),
	};

	/* If it still takes a write, it will not pass for current should it ever turn up alone. */
	if (member->dropped) {
		standing = member->written;
		if (member->present && standing.term && other->written.term == pair->term)
			standing.state = RECA_LABEL_PARTIAL;
		return standing;
	}
	if (dev == RECA_SSD || member->joining)
		return standing;
	/* Or it would claim flushed writes that are still in RAM. */
	if (pair->relay.durable < pair->catch_up)
		return member->written;
	if (!pair->in_step)
		standing.state = RECA_LABEL_BEHIND;
	return standing;
}

static bool label_current(const struct reca_pair *pair, enum reca_dev dev)
{
	struct reca_standing standing = wanted(pair, dev);

	return !pair->members[dev].copies_due && same(&standing, &pair->members[dev].written);
}

bool reca_pair_labels_current(const struct reca_pair *pair)
{
	reca_for_each_ssd(dev)
		if (!pair->members[dev].dropped && !label_current(pair, dev))
			return false;
	return true;
}

/* They do for as long as the read SSD's label may say that it has them all. */
bool reca_pair_promises_wait(const struct reca_pair *pair)
{
	const struct reca_member *r = &pair->members[RECA_READ_SSD];

	if (r->dropped)
		return !reca_pair_labels_current(pair);
	return pair->in_step || r->written.state == RECA_LABEL_WHOLE ||
	       (r->copies_due && r->writing.state == RECA_LABEL_WHOLE);
}

static void write_copy(struct reca_member *member);

static void copy_written(struct reca_io *io)
{
	struct reca_member *member = container_of(io, struct reca_member, io);
	struct reca_pair *pair = io->store->pair;
	int error = io->error[member - pair->members];
	unsigned long flags;
	bool more;

	member->generation += !error;
	spin_lock_irqsave(&pair->lock, flags);
	member->copies_due = error ? 0 : member->copies_due - 1;
	more = member->copies_due;
	if (error && !member->dropped)
		reca_relay_stall(pair, error);
	else if (!more && (!error || member->writing.state == RECA_LABEL_PARTIAL))
		member->written = member->writing;
	pair->announce |= !more;
	reca_relay_kick(pair);
	spin_unlock_irqrestore(&pair->lock, flags);
	if (more)
		write_copy(member);
	else
		reca_env_wake(pair->store->env);
}

static void write_copy(struct reca_member *member)
{
	struct reca_store *store = member->io.store;
	enum reca_dev dev = member - store->pair->members;
	u64 generation = member->generation + 1;
	struct reca_transfer t = reca_copy_transfer(dev, RECA_WRITE, RECA_LABEL_START,
						    generation % RECA_SUPER_COPIES, member->label);

	reca_label_make(reca_buf_block(member->label, 0), store->super.block->uuid,
			dev == RECA_SSD ? RECA_ROLE_WRITE_SSD : RECA_ROLE_READ_SSD, &member->writing,
			generation);
	reca_io_begin(&member->io, copy_written, 0);
	reca_io_issue(&member->io, &t);
	reca_io_end(&member->io);
}

void reca_pair_write_labels(struct reca_pair *pair)
{
	reca_for_each_ssd(dev) {
		struct reca_member *member = &pair->members[dev];
		unsigned long flags;
		bool due;

		spin_lock_irqsave(&pair->lock, flags);
		due = pair->labelling && !pair->relay.stopping && !pair->relay.stalled &&
		      !member->copies_due && !label_current(pair, dev);
		if (due) {
			member->writing = wanted(pair, dev);
			member->copies_due = RECA_SUPER_COPIES;
		}
		spin_unlock_irqrestore(&pair->lock, flags);
		if (due)
			write_copy(member);
	}
}
