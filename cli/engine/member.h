/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Keeps the descriptor of one disk of a stopped pool through a rescue. @why gets the cause of a
 * failure.
 */
#ifndef RECA_MEMBER_H
#define RECA_MEMBER_H

#include "audit.h"

struct member {
	struct window *window;
	struct reca_meta *meta;
	struct reca_share *share;
	bool cold;		/* its clean pages are dropped */
};

/* Gives the engine the pool's table, and finds the window's chosen disk in that. */
int member_find(struct member *m, struct window *w, char *why);

/* As reca_engine_check(). It writes nothing. */
int member_check(struct member *m, const struct audit_count *count, char *why);

/* The rest need the pool to be open, and the first needs no summary to have been written since. */
int member_open(struct member *m, char *why);
int member_close(struct member *m, const struct reca_headers *headers);
int member_free(struct member *m, char *why);

#endif
