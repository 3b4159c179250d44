/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The metadata's side of a mirror. It tells the mirror what is dirty. After a crash
 * the read SSD may lack any dirty sector, so it then copies them all across.
 */
#ifndef RECA_RESYNC_H
#define RECA_RESYNC_H

#include "claim.h"
#include "meta.h"
#include "mirror/mirror.h"
#include "verify.h"

struct reca_resync {
	struct reca_mirror_client client;
	struct reca_meta *meta;
	struct reca_mirror *mirror;	/* set by whoever makes the mirror */
	struct reca_io io;
	struct reca_claim claim;
	struct reca_buf *buf;		/* the caller frees it */
	struct reca_verify verify;
	struct reca_page_set good;
	bool unread;
	reca_slot_t next;
	bool stopping;
};

int reca_resync_init(struct reca_resync *r, struct reca_meta *meta);

/* Before the metadata is opened. May sleep. */
int reca_resync_prepare(struct reca_resync *r);

/* A copy that is under way is one of the SSD's tasks. */
void reca_resync_start(struct reca_resync *r);

static inline void reca_resync_stop(struct reca_resync *r)
{
	WRITE_ONCE(r->stopping, true);
}

#endif
