// SPDX-License-Identifier: GPL-2.0
/* Which SSDs are in a running mirror, and the labels that say so. */
#include "internal.h"

static bool same(const struct reca_member_state *a, const struct reca_member_state *b)
{
	return a->term == b->term && a->state == b->state && a->paired == b->paired &&
	       a->differs == b->differs;
}

void reca_mirror_publish_members(struct reca_mirror *mirror)
{
	const struct reca_member *w = &mirror->members[RECA_SSD],
				 *r = &mirror->members[RECA_READ_SSD];

	WRITE_ONCE(mirror->ssd->members, !w->dropped << RECA_SSD | !r->dropped << RECA_READ_SSD);
	WRITE_ONCE(mirror->ssd->broken, w->dropped || r->dropped);
	WRITE_ONCE(mirror->ssd->degraded, w->dropped || w->joining || r->dropped || r->joining);
}

static void note_change(struct reca_mirror *mirror)
{
	reca_mirror_publish_members(mirror);
	mirror->catch_up = ++mirror->group;
	mirror->announce = true;
	reca_mirror_kick(mirror);
}

bool reca_mirror_drop(struct reca_mirror *mirror, enum reca_dev dev)
{
	const struct reca_member *other = &mirror->members[reca_other_ssd(dev)];
	struct reca_member *member = &mirror->members[dev];
	unsigned long flags;

	spin_lock_irqsave(&mirror->lock, flags);
	if (!member->dropped && !other->dropped && !other->joining) {
		WRITE_ONCE(member->dropped, true);
		mirror->term++;
		note_change(mirror);
	}
	spin_unlock_irqrestore(&mirror->lock, flags);
	return READ_ONCE(member->dropped);
}

void reca_mirror_join(struct reca_mirror *mirror, enum reca_dev dev)
{
	unsigned long flags;

	spin_lock_irqsave(&mirror->lock, flags);
	mirror->members[dev].joining = false;
	note_change(mirror);
	spin_unlock_irqrestore(&mirror->lock, flags);
}

void reca_mirror_follow_knobs(struct reca_mirror *mirror)
{
	bool in_step = READ_ONCE(mirror->ssd->suspended) || mirror->members[RECA_SSD].dropped ||
		       READ_ONCE(*mirror->lockstep);

	lockdep_assert_held(&mirror->lock);
	if (in_step && !mirror->in_step)
		mirror->catch_up = ++mirror->group;
	mirror->in_step = in_step;
}

static struct reca_member_state wanted(const struct reca_mirror *mirror, enum reca_dev dev)
{
	const struct reca_member *member = &mirror->members[dev];
	const struct reca_member *other = &mirror->members[reca_other_ssd(dev)];
	struct reca_member_state state = {
		.term = mirror->term,
		.state = member->joining ? RECA_LABEL_PARTIAL : RECA_LABEL_WHOLE,
		.paired = !other->dropped,
		.differs = dev == RECA_READ_SSD && READ_ONCE(mirror->stale),
	};

	/* A dropped SSD is relabelled if it can be, so that it never passes for current alone. */
	if (member->dropped) {
		state = member->written;
		if (READ_ONCE(member->present) && state.term && other->written.term == mirror->term)
			state.state = RECA_LABEL_PARTIAL;
		return state;
	}
	if (dev == RECA_SSD || member->joining)
		return state;
	/* The label must not claim flushed writes that are still in RAM. */
	if (RECA_RULE(label_waits_for_backlog) && mirror->relay.durable < mirror->catch_up)
		return member->written;
	if (!mirror->in_step)
		state.state = RECA_LABEL_BEHIND;
	return state;
}

static bool label_current(const struct reca_mirror *mirror, enum reca_dev dev)
{
	struct reca_member_state state = wanted(mirror, dev);

	return !mirror->members[dev].copies_due && same(&state, &mirror->members[dev].written);
}

bool reca_mirror_labels_current(const struct reca_mirror *mirror)
{
	lockdep_assert_held(&mirror->lock);
	reca_for_each_ssd(dev)
		if (!mirror->members[dev].dropped && !label_current(mirror, dev))
			return false;
	return true;
}

/* Barriers wait for as long as the read SSD's label may say that it has every flushed write. */
bool reca_mirror_barriers_wait(const struct reca_mirror *mirror)
{
	const struct reca_member *r = &mirror->members[RECA_READ_SSD];

	lockdep_assert_held(&mirror->lock);
	if (r->dropped)
		return !reca_mirror_labels_current(mirror);
	return mirror->in_step || r->written.state == RECA_LABEL_WHOLE ||
	       (r->copies_due && r->writing.state == RECA_LABEL_WHOLE);
}

static void write_copy(struct reca_member *member);

static void copy_written(struct reca_io *io)
{
	struct reca_member *member = container_of(io, struct reca_member, io);
	struct reca_mirror *mirror = io->ssd->private;
	int error = io->error[member - mirror->members];
	struct reca_env *env = io->env;
	unsigned long flags;
	bool more;

	member->generation += !error;
	spin_lock_irqsave(&mirror->lock, flags);
	member->copies_due = error ? 0 : member->copies_due - 1;
	more = member->copies_due;
	if (error && !member->dropped)
		reca_relay_stall(mirror, error);
	else if (!more && (!error || member->writing.state == RECA_LABEL_PARTIAL))
		member->written = member->writing;
	mirror->announce |= !more;
	reca_mirror_kick(mirror);
	spin_unlock_irqrestore(&mirror->lock, flags);
	if (more)
		write_copy(member);
	else
		reca_env_wake(env);
}

static void write_copy(struct reca_member *member)
{
	struct reca_mirror *mirror = member->io.ssd->private;
	enum reca_dev dev = member - mirror->members;
	u64 generation = member->generation + 1;
	struct reca_transfer t = reca_copy_transfer(dev, RECA_WRITE, RECA_LABEL_START,
						    generation % RECA_SUPER_COPIES, member->label);

	reca_label_make(reca_buf_block(member->label, 0), mirror->client->uuid,
			dev == RECA_SSD ? RECA_ROLE_WRITE_SSD : RECA_ROLE_READ_SSD,
			&member->writing, generation);
	reca_io_begin(&member->io, copy_written, 0);
	reca_io_issue(&member->io, &t);
	reca_io_end(&member->io);
}

void reca_mirror_write_labels(struct reca_mirror *mirror)
{
	reca_for_each_ssd(dev) {
		struct reca_member *member = &mirror->members[dev];
		unsigned long flags;
		bool due;

		spin_lock_irqsave(&mirror->lock, flags);
		due = READ_ONCE(mirror->labelling) && !READ_ONCE(mirror->relay.stopping) &&
		      !mirror->relay.stalled && !member->copies_due && !label_current(mirror, dev);
		if (due) {
			member->writing = wanted(mirror, dev);
			member->copies_due = RECA_SUPER_COPIES;
		}
		spin_unlock_irqrestore(&mirror->lock, flags);
		if (due)
			write_copy(member);
	}
}
