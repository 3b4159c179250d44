// SPDX-License-Identifier: GPL-2.0
#include "model.h"

#define for_each_busy(c, model) \
	for (struct model_call *c = (model)->calls; c < (model)->calls + MODEL_DEPTH; c++) \
		if (c->busy)

static bool changes_data(const struct reca_request *req)
{
	return req->op != RECA_READ && req->op != RECA_FLUSH;
}

void model_init(struct model *model, u32 sectors, struct medium *disk, u32 start, u32 on_disk)
{
	*model = (struct model){ .first = model->first, .sectors = sectors, .on_disk = on_disk, .version = 1 };
	model->at = must_alloc(model->sectors, sizeof(*model->at));
	for (u32 s = 0; s < model->sectors; s++)
		model->at[s] = (struct model_sector){ .issued = 1, .written = 1, .promised = 1 };
	for (u32 s = 0; s < on_disk; s++) {
		disk->current[start + s] = stamp(model->first + s, 1);
		disk->durable[start + s] = stamp(model->first + s, 1);
	}
}

void model_grow(struct model *model, u32 sectors)
{
	struct model_sector *at = must_alloc(sectors, sizeof(*at));

	for (u32 s = 0; s < sectors; s++)
		at[s] = s < model->sectors ?
				model->at[s] :
				(struct model_sector){ .issued = 1, .written = 1, .promised = 1 };
	free(model->at);
	model->at = at;
	model->sectors = sectors;
}

static void release(struct model *model, struct model_call *c)
{
	free(c->call.tokens);
	free(c->floors);
	free(c->changes);
	free(c->flushed);
	c->busy = false;
	model->nr_busy--;
}

void model_exit(struct model *model)
{
	for_each_busy(c, model)
		release(model, c);
	free(model->at);
}

/* A volume's zeroes stand for its last discard there, or for what it started with. */
static u64 stamp_of(const struct model *model, u32 sector, u64 token)
{
	if (token || (sector < model->on_disk && !model->at[sector].discarded))
		return token;
	return stamp(model->first + sector, model->at[sector].discarded ?: 1);
}

static void check(const struct model *model, u32 sector, u64 token, u32 floor, const char *where)
{
	if (model->at[sector].unchecked || (token == TOKEN_UNREADABLE && model->at[sector].wounded))
		return;
	if (token == TOKEN_UNREADABLE)
		fail("%s: sector %u cannot be read, with no fault", where, sector);
	token = stamp_of(model, sector, token);
	if (token >> 32 != model->first + sector + 1 || (u32)token > model->at[sector].issued)
		fail("%s: sector %u holds %#llx, which was never written to it", where, sector,
		     token);
	if ((u32)token < floor && !model->at[sector].may_revert)
		fail("%s: sector %u holds version %u, older than %u", where, sector, (u32)token,
		     floor);
}

static void check_stable(const struct model *model, u32 sector, u64 token, const char *where)
{
	if (model->at[sector].seen && model->at[sector].seen != stamp_of(model, sector, token) &&
	    token != TOKEN_UNREADABLE && !model->at[sector].may_revert &&
	    !model->at[sector].unchecked)
		fail("%s: sector %u went from version %u to %u with no write", where, sector,
		     (u32)model->at[sector].seen, (u32)token);
}

/* Writes that overlap in time may land in either order. */
static void meet_others(struct model *model, struct model_call *c)
{
	const struct reca_request *ours = &c->call.asked;

	for_each_busy(other, model) {
		const struct reca_request *theirs = &other->call.asked;
		u64 end = min(ours->end, theirs->end);

		for (u64 s = max(ours->start, theirs->start); s < end; s++) {
			u32 *floor = &c->floors[s - ours->start];

			if (changes_data(theirs))
				*floor = min(*floor, other->floors[s - theirs->start]);
		}
	}
}

static void begin_write(struct model *model, struct model_call *c)
{
	const struct reca_request *req = &c->call.asked;

	c->version = ++model->version;
	for (u32 s = req->start; s < req->end; s++) {
		struct model_sector *at = &model->at[s];

		c->call.tokens[s - req->start] = stamp(model->first + s, c->version);
		/* A discard may be ignored, but it brings nothing older back. */
		c->floors[s - req->start] = req->op == RECA_DISCARD ? 0 : c->version;
		at->issued = c->version;
		if (req->op == RECA_DISCARD && model->sums_are_volatile)
			at->discarded = c->version;
		at->writers++;
		at->changes++;
		at->seen = 0;
	}
	meet_others(model, c);
}

static bool holds_dirty(struct machine *m)
{
	struct reca_ledger *ledger = &m->host->set.meta.ledger;

	return m->engine.phase == RECA_PHASE_RUNNING &&
	       !(ledger->shared ? reca_share_settled(ledger, m->engine.volume->share) :
				  reca_ledger_settled(ledger));
}

/*
 * A flush shares the write of a volume's intent bitmap that is under way, and that may have failed
 * already.
 */
static bool joins_failed_write(const struct machine *m, const struct reca_request *req)
{
	if (!m->engine.tier ||
	    (req->op != RECA_FLUSH && !(req->flags & (RECA_FUA | RECA_PREFLUSH))))
		return false;
	for (size_t i = 0; i < m->nr_flights; i++)
		if (m->flights[i].io == &m->engine.tier->backup.intent.io && m->flights[i].error)
			return true;
	return false;
}

void model_submit(struct model *model, struct machine *m, const struct reca_request *req)
{
	u32 start = req->start, end = req->end;
	struct model_call *c = model->calls;

	while (c->busy)
		c++;
	*c = (struct model_call){
		.call.req = *req,
		.call.asked = *req,
		.call.tokens = must_alloc(end - start + 1, sizeof(u64)),
		.floors = must_alloc(end - start + 1, sizeof(u32)),
		.changes = must_alloc(end - start + 1, sizeof(u32)),
		.faults = { m->faults[RECA_DISK] - joins_failed_write(m, req),
			    m->host->faults[RECA_SSD] },
	};
	if (req->op == RECA_FLUSH || (req->flags & RECA_PREFLUSH)) {
		c->flushed = must_alloc(model->sectors, sizeof(u32));
		for (u32 s = 0; s < model->sectors; s++)
			c->flushed[s] = model->at[s].written;
	}
	for (u32 s = start; req->op == RECA_READ && s < end; s++) {
		c->floors[s - start] = model->at[s].written;
		c->changes[s - start] = model->at[s].writers ? U32_MAX : model->at[s].changes;
	}
	if (changes_data(&c->call.req))
		begin_write(model, c);
	c->busy = true;
	model->nr_busy++;
	tally.requests++;
	for_each_busy(other, model)
		other->was_held |= holds_dirty(m);
	machine_call(m, &c->call);
}

static void end_read(struct model *model, const struct model_call *c)
{
	const struct reca_request *req = &c->call.asked;

	for (u32 s = req->start; s < req->end; s++) {
		u64 token = c->call.tokens[s - req->start];

		check(model, s, token, c->floors[s - req->start], "read");
		if (c->changes[s - req->start] == model->at[s].changes && !model->at[s].shaky) {
			check_stable(model, s, token, "read");
			model->at[s].seen = stamp_of(model, s, token);
		}
	}
}

static void end_write(struct model *model, const struct model_call *c)
{
	const struct reca_request *req = &c->call.asked;

	for (u32 s = req->start; s < req->end; s++) {
		struct model_sector *at = &model->at[s];
		u32 floor = c->floors[s - req->start];

		at->writers--;
		if (c->call.error) {
			at->shaky = true;
			continue;
		}
		if (floor == c->version && !at->writers && at->issued == floor)
			at->shaky = false;
		at->written = max(at->written, floor);
		if (req->flags & RECA_FUA)
			at->promised = max(at->promised, floor);
	}
}

void model_scribble(struct model *model)
{
	for_each_busy(c, model) {
		const struct reca_request *req = &c->call.asked;

		if (req->op != RECA_WRITE || one_in(2))
			continue;
		tally.scribbles++;
		model->version++;
		for (u32 s = req->start; s < req->end; s++) {
			c->call.tokens[s - req->start] = stamp(model->first + s, model->version);
			model->at[s].issued = model->version;
		}
	}
}

void model_wound(struct model *model, u32 sector)
{
	u32 first = round_down(sector, RECA_PAGE_SECTORS);

	for (u32 s = first; s < min(first + RECA_PAGE_SECTORS, model->sectors); s++)
		model->at[s].wounded = true;
	model->wounded = true;
	if (model->sums_forgotten)
		model_forget_sums(model, first, min(first + RECA_PAGE_SECTORS, model->sectors));
}

void model_forget_sums(struct model *model, u32 start, u32 end)
{
	model->sums_forgotten = model->sums_are_volatile;
	for (u32 s = start; s < end && model->sums_are_volatile; s++)
		model->at[s].unchecked |= model->at[s].wounded;
}

static bool meets_wound(const struct model *model, const struct reca_request *req)
{
	for (u32 s = req->start; s < req->end && !model->redundant; s++)
		if (model->at[s].wounded)
			return true;
	return false;
}

/* Blocks that cannot be read stay in their slots, and a volume's last blocks may need those. */
static bool may_lack_place(const struct model *model, const struct reca_request *req)
{
	return model->wounded && changes_data(req) && req->end > model->on_disk;
}

void model_done(struct model *model, struct machine *m, struct call *call)
{
	struct model_call *c = container_of(call, struct model_call, call);

	for_each_busy(other, model)
		other->was_held |= holds_dirty(m);
	/* An SSD's errors are the caller's business only if it has the only copy of something. */
	if (call->error && c->faults[RECA_DISK] == m->faults[RECA_DISK] &&
	    !((c->was_held || m->tier_block_bytes) &&
	      ((m->host->faults[RECA_SSD] &&
		(m->tier_block_bytes || !m->host->media[RECA_READ_SSD].sectors)) ||
	       meets_wound(model, &call->req) || may_lack_place(model, &call->req))))
		fail("a request failed for no good reason");

	if (call->error && m->host->faults[RECA_SSD] && changes_data(&call->req))
		model_forget_sums(model, call->req.start, call->req.end);
	if (changes_data(&call->req))
		end_write(model, c);
	else if (!call->error)
		end_read(model, c);
	for (u32 s = 0; c->flushed && !call->error && s < model->sectors; s++)
		model->at[s].promised = max(model->at[s].promised, c->flushed[s]);
	release(model, c);
}

void model_check_crashed(const struct model *model, const u64 *tokens)
{
	for (u32 s = 0; s < model->sectors; s++)
		if (!model->sums_are_volatile || !model->at[s].wounded)
			check(model, s, tokens[s], model->at[s].promised, "after a crash");
}

void model_check_own(const struct model *model, const u64 *tokens)
{
	for (u32 s = 0; s < model->sectors; s++)
		check(model, s, tokens[s], 0, "after a crash that took an SSD");
}

void model_check_saved(const struct model *model, u32 sector, u64 token, enum vouch vouch)
{
	const struct model_sector *at = &model->at[sector];

	check(model, sector, token,
	      vouch == AS_WRITTEN  ? at->written :
	      vouch == AS_PROMISED ? at->promised :
				     0,
	      "with the SSD gone");
}

void model_check_current(const struct model *model, const u64 *tokens, const char *where)
{
	for (u32 s = 0; s < model->sectors; s++) {
		check(model, s, tokens[s], model->at[s].written, where);
		check_stable(model, s, tokens[s], where);
	}
}

void model_adopt(struct model *model, const u64 *tokens)
{
	for_each_busy(c, model)
		release(model, c);
	for (u32 s = 0; s < model->sectors; s++) {
		struct model_sector *at = &model->at[s];

		at->writers = 0;
		at->shaky = tokens[s] == TOKEN_UNREADABLE;
		at->written = at->shaky ? at->promised : (u32)tokens[s];
		at->seen = at->shaky ? 0 : stamp_of(model, s, tokens[s]);
	}
}
