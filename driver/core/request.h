/* SPDX-License-Identifier: GPL-2.0 */
#ifndef RECA_REQUEST_H
#define RECA_REQUEST_H

#include "analyzer/settings.h"
#include "analyzer/typing.h"
#include "claim.h"

struct reca_cache;

/* How a request is to be treated. Fixed when it arrives, so a switch cannot upset it. */
struct reca_plan {
	const struct reca_policy *policy;
	enum reca_mode mode;
	u32 order;		/* its lines have 2^order pages */
	u32 priority;
	enum reca_pattern pattern;
	u32 scanned;		/* sectors of the scan that it is part of, before it */
	bool adapt;		/* fetch what pays, rather than just the line */
	bool bypass;		/* admit none of it */
	bool transient;		/* if it is absorbed, that is only on its way to the disk */
};

struct reca_request {
	/* From the host. Only a discard may cross from one region into another. */
	enum reca_op op;
	u32 flags;
	u64 start, end;
	u64 stream;		/* whose it is, or 0; only needed when streams are told apart */

	struct reca_cache *cache;
	struct reca_plan plan;
	struct reca_io io;
	struct reca_claim claim;
	union {
		struct {
			u64 at;
			u32 awaited;		/* sectors that a fill will supply */
			enum reca_pick pick;	/* what to take from the SSD */
			atomic64_t *pin;	/* if it has one in place of a claim */
		} read;
		struct {
			struct reca_pages on_ssd;
			bool held;		/* one of those pages is */
		} write;
		struct {
			u64 covers;		/* this many writes to the disk */
		} flush;
		struct {
			u64 at;
			u64 zeroed_start, zeroed_end;
			bool sent;		/* to the disk */
		} discard;
		struct {
			u32 devs;		/* a bit for each that it went to */
		} tier;
	};
};

/* May sleep. Answered by reca_env_complete(). */
void reca_submit(struct reca_cache *cache, struct reca_request *req);

/* The rest is the engine's own. */

/* What the map has of a request's pages. */
struct reca_survey {
	u32 unmapped;
	u32 not_dirty;
	u32 first_slot;
	bool in_a_row;		/* all are mapped, to the slots from that one on */
	bool all_valid;
	bool in_ram;		/* all of it */
	bool unasked;		/* some were fetched as neighbours, and unused until now */
};

static inline struct reca_request *reca_request_of(struct reca_io *io)
{
	return container_of(io, struct reca_request, io);
}

void reca_make_plan(struct reca_request *req);
void reca_dispatch(struct reca_io *io);
void reca_read(struct reca_request *req);
void reca_read_resume(struct reca_request *req);
void reca_write(struct reca_request *req);
void reca_flush(struct reca_request *req);
void reca_discard(struct reca_request *req);

void reca_request_finish(struct reca_io *io);

/* Submits part of the request, or all of it to the disk, in the step under way. */
void reca_request_to_disk(struct reca_request *req, u64 start, u64 end);
void reca_request_to_ssd(struct reca_request *req, u64 start, const struct reca_run *run,
			 u32 flags);

/* All of it, to slots that follow each other. Most hits can, with no second look at the map. */
void reca_request_to_row(struct reca_request *req, u32 first_slot);

/* Tells the policy of a hit. A pin will do in place of the lock: a race only loses a score. */
static inline void reca_score_hit(struct reca_slot *slot, const struct reca_policy *policy,
				  struct reca_policy_state *state, const struct reca_access *access)
{
	u32 old = READ_ONCE(slot->score), score = policy->hit(state, old, access);

	/* Only on a change, so that CPUs can share a hot slot. */
	if (score != old)
		WRITE_ONCE(slot->score, score);
}

/* These three need the shard's lock. */

/* As above, and returns whether this is the page's first use. */
static inline bool reca_use_slot(struct reca_slot *slot, const struct reca_policy *policy,
				 struct reca_policy_state *state, const struct reca_access *access)
{
	reca_score_hit(slot, policy, state, access);
	if (likely(!(slot->flags & RECA_SLOT_UNASKED)))
		return false;
	slot->flags &= ~RECA_SLOT_UNASKED;
	return true;
}

/* Also tells the policy of the use. */
struct reca_survey reca_request_survey(struct reca_request *req);

/* Forgets the clean sectors of @claim's [@start, @end), except in the pages to @keep. */
void reca_invalidate(struct reca_claim *claim, u64 start, u64 end, const struct reca_pages *keep);

#endif
