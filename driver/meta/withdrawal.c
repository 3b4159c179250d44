// SPDX-License-Identifier: GPL-2.0
#include "withdrawal.h"

/* The record may be on this very device, so the wait must end. */
#define PATIENCE_NS	(10ULL * NSEC_PER_SEC)

static void go_on(struct reca_work *work)
{
	struct reca_withdrawal *w = container_of(work, struct reca_withdrawal, work);
	struct reca_io *io, *next;
	unsigned long flags;
	LIST_HEAD(waiters);

	spin_lock_irqsave(&w->lock, flags);
	WRITE_ONCE(w->share->keeps_clean, false);
	list_splice_tail_init(&w->waiters, &waiters);
	spin_unlock_irqrestore(&w->lock, flags);
	list_for_each_entry_safe(io, next, &waiters, link)
		reca_io_end(io);
}

static void super_tried(struct reca_io *io)
{
	struct reca_withdrawal *w = container_of(io, struct reca_withdrawal, io);

	if (READ_ONCE(w->journal->clean_void) || !RECA_RULE(stale_ssd_is_reported)) {
		go_on(&w->work);
	} else {
		reca_timer_arm(&w->timer, PATIENCE_NS);
		WRITE_ONCE(w->must_start_cold, true);
		reca_env_notify(io->env);
	}
	reca_share_put(w->share, w->journal->ssd->env);
}

static void try_super(struct reca_io *io)
{
	struct reca_journal *j = container_of(io, struct reca_withdrawal, io)->journal;

	WRITE_ONCE(j->voids_clean, true);
	/* Pairs with the xchg() in take_next_job(). */
	smp_store_release(&j->super_wanted, true);
	reca_io_begin(io, super_tried, 0);
	reca_journal_insist(j, io);
	reca_io_end(io);
}

void reca_withdrawal_wait(struct reca_withdrawal *w, struct reca_io *io)
{
	unsigned long flags;

	if (!reca_ssd_retired(w->journal->ssd)) {
		reca_journal_insist(w->journal, io);
		return;
	}
	spin_lock_irqsave(&w->lock, flags);
	if (READ_ONCE(w->share->keeps_clean)) {
		atomic_inc(&io->pending);
		list_add_tail(&io->link, &w->waiters);
	}
	if (!w->begun) {
		w->begun = true;
		reca_share_get(w->share);
		reca_io_defer(&w->io, try_super);
	}
	spin_unlock_irqrestore(&w->lock, flags);
}

void reca_withdrawal_recorded(struct reca_withdrawal *w)
{
	if (READ_ONCE(w->must_start_cold))
		reca_work_queue(w->io.env, &w->work);
}

void reca_withdrawal_init(struct reca_withdrawal *w, struct reca_env *env,
			  struct reca_journal *journal, struct reca_share *share)
{
	w->journal = journal;
	w->share = share;
	reca_lock_init(&w->lock, RECA_LOCK_WITHDRAWAL);
	INIT_LIST_HEAD(&w->waiters);
	reca_io_init(&w->io, env, NULL, NULL);
	reca_work_init(&w->work, go_on);
	reca_timer_init(w->io.env, &w->timer, &w->work);
}

void reca_withdrawal_stop(struct reca_withdrawal *w)
{
	reca_timer_cancel(&w->timer);
	reca_work_cancel(w->io.env, &w->work);
}
