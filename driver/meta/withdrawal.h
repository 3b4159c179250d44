/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Before the disk is written under a saved page, a commit takes the page's record back.
 *
 * If the SSD has failed, its superblock is made to say that a crash drops every clean page. If it
 * cannot take that either, only user space can see to it. That is asked, and is waited for a while.
 */
#ifndef RECA_WITHDRAWAL_H
#define RECA_WITHDRAWAL_H

#include "journal.h"

struct reca_withdrawal {
	struct reca_journal *journal;
	struct reca_share *share;
	struct reca_io io;
	struct reca_work work;
	struct reca_timer timer;
	bool must_start_cold;	/* may be read at any time */

	spinlock_t lock;	/* protects the rest */
	bool begun;
	struct list_head waiters;
};

void reca_withdrawal_init(struct reca_withdrawal *w, struct reca_env *env,
			  struct reca_journal *journal, struct reca_share *share);
/* With no task waiting. Sleeps. */
void reca_withdrawal_stop(struct reca_withdrawal *w);

/* Any context will do for these two. */

/* Follows reca_ledger_withdraw(), in the step that @io has begun. The caller then looks again. */
void reca_withdrawal_wait(struct reca_withdrawal *w, struct reca_io *io);
/* User space has recorded that the next start must be cold. */
void reca_withdrawal_recorded(struct reca_withdrawal *w);

/* After such a wait: would another be in vain? The disk's errors can hold commits up too. */
static inline int reca_withdrawal_error(struct reca_withdrawal *w, const struct reca_io *io)
{
	return reca_ssd_retired(w->journal->ssd) ? 0 : reca_io_error(io);
}

#endif
