// SPDX-License-Identifier: GPL-2.0
#include "autocommit.h"

#define COMMIT_NS	(5ULL * NSEC_PER_SEC)
/* A sweep's rounds take a fifth of the time at most, however slow the SSD is to flush. */
#define SWEEP_PAUSES	4
#define MIN_PAUSE_NS	(5 * NSEC_PER_MSEC)

static void committed(struct reca_io *io)
{
	struct reca_autocommit *ac = container_of(io, struct reca_autocommit, io);
	struct reca_env *env = io->env;

	if (reca_share_settled(ac->journal->ledger, ac->share)) {
		/* Pairs with the xchg() in reca_autocommit_arm(). */
		smp_store_release(&ac->armed, false);
		reca_work_queue(env, ac->on_rest);
	} else if (READ_ONCE(ac->journal->sweep.running) && !reca_io_error(io)) {
		reca_timer_arm(&ac->timer,
			       clamp_t(u64, SWEEP_PAUSES * (reca_env_now(env) - ac->began),
				       MIN_PAUSE_NS, COMMIT_NS));
	} else {
		reca_timer_arm(&ac->timer, COMMIT_NS);
	}
	/* This is a full barrier, so reca_autocommit_stop() finds the timer armed. */
	if (atomic_dec_and_test(&ac->commits))
		reca_env_wake(env);
}

static void commit(struct reca_work *work)
{
	struct reca_autocommit *ac = container_of(work, struct reca_autocommit, work);

	if (READ_ONCE(ac->stopped))
		return;
	atomic_inc(&ac->commits);
	ac->began = reca_env_now(ac->io.env);
	reca_io_begin(&ac->io, committed, 0);
	reca_journal_sweep_ahead(ac->journal);
	reca_journal_commit(ac->journal, &ac->io);
	reca_io_end(&ac->io);
}

void reca_autocommit_arm(struct reca_autocommit *ac)
{
	if (!READ_ONCE(ac->armed) && !reca_share_settled(ac->journal->ledger, ac->share) &&
	    !xchg(&ac->armed, true))
		reca_timer_arm(&ac->timer, COMMIT_NS);
}

void reca_autocommit_init(struct reca_autocommit *ac, struct reca_env *env,
			  struct reca_journal *journal, struct reca_share *share,
			  struct reca_work *on_rest)
{
	ac->journal = journal;
	ac->share = share;
	ac->on_rest = on_rest;
	reca_work_init(&ac->work, commit);
	reca_timer_init(env, &ac->timer, &ac->work);
	reca_io_init(&ac->io, env, journal->ssd, NULL);
}

void reca_autocommit_resume(struct reca_autocommit *ac)
{
	ac->armed = false;
	WRITE_ONCE(ac->stopped, false);
}

void reca_autocommit_stop(struct reca_autocommit *ac)
{
	struct reca_env *env = ac->io.env;

	WRITE_ONCE(ac->stopped, true);
	reca_work_cancel(env, &ac->work);
	reca_env_wait(env, !atomic_read_acquire(&ac->commits));
	/* The last commit may have armed the timer, and that may have queued the work. */
	reca_timer_cancel(&ac->timer);
	reca_work_cancel(env, &ac->work);
}
