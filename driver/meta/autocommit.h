/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Commits that no one has asked for. Like a disk's own cache, ours does not keep unflushed
 * data volatile for ever. They also drive a sweep ahead, so that flushes need not carry it.
 * The work is its own, so nothing that waits for the disk can hold it up.
 */
#ifndef RECA_AUTOCOMMIT_H
#define RECA_AUTOCOMMIT_H

#include "journal.h"

struct reca_autocommit {
	struct reca_journal *journal;
	struct reca_share *share;
	struct reca_work *on_rest;	/* queued when it has found the share settled */
	struct reca_work work;
	struct reca_timer timer;
	struct reca_io io;
	u64 began;
	int armed;			/* the timer is, or a commit is under way */
	atomic_t commits;		/* that are under way */
	bool stopped;
};

void reca_autocommit_init(struct reca_autocommit *ac, struct reca_env *env,
			  struct reca_journal *journal, struct reca_share *share,
			  struct reca_work *on_rest);
void reca_autocommit_resume(struct reca_autocommit *ac);
/* Waits for its commit. No one may arm it meanwhile. */
void reca_autocommit_stop(struct reca_autocommit *ac);

/* It then goes on until the share is settled. */
void reca_autocommit_arm(struct reca_autocommit *ac);

#endif
