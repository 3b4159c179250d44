// SPDX-License-Identifier: GPL-2.0
#include "machine.h"

#define MAX_PREEMPTIONS	3

static struct machine *machine_of(struct reca_env *env)
{
	return container_of(env, struct machine, env);
}

static struct call *call_of(struct reca_request *req)
{
	return container_of(req, struct call, req);
}

static u64 *tokens_for(const struct reca_transfer *t)
{
	struct call *call = call_of(t->req);
	sector_t first = t->req->base +
			 machine_sector(machine_of(t->req->io.env), call->asked.start);

	return call->tokens + (t->req->start - first) + t->offset;
}

static void execute_read(struct machine *m, const struct in_flight *f)
{
	const struct reca_transfer *t = &f->t;
	const struct medium *medium = &m->media[t->dev];

	if (!t->buf && !f->error) {
		memcpy(tokens_for(t), medium->current + t->sector,
		       t->sectors * sizeof(u64));
		return;
	}
	for (u32 i = 0; i < t->sectors; i++) {
		u64 token = f->error || f->in_gap ? TOKEN_GARBAGE : medium->current[t->sector + i];

		/* A caller may be given a torn sector, but none may be written anywhere. */
		if (t->buf && t->dev != RECA_DISK && medium_being_written(medium, t->sector + i))
			token = TOKEN_GARBAGE;
		if (t->buf)
			token_bytes(token, reca_buf_sector(t->buf, t->offset + i));
		else
			tokens_for(t)[i] = token;
	}
}

/* Zeroes and discards leave the request's stamps, which tell more than zeroes would. */
static void execute_write(struct machine *m, const struct in_flight *f)
{
	const struct reca_transfer *t = &f->t;
	u64 *tokens;

	if (t->op == RECA_DISCARD && t->dev != RECA_DISK) {
		tally.trims++;
		for (u32 i = 0; i < t->sectors; i++)
			medium_write(&m->media[t->dev], f->issued, t->sector + i, TOKEN_GARBAGE);
		return;
	}
	if (t->op == RECA_DISCARD && !m->disk_discards)
		return;
	tokens = must_alloc(t->sectors, sizeof(*tokens));
	for (u32 i = 0; i < t->sectors; i++)
		tokens[i] = t->buf ? token_of(reca_buf_sector(t->buf, t->offset + i)) :
				     tokens_for(t)[i];
	if (!m->lie_odds || !lie_about_write(m, f, tokens))
		for (u32 i = 0; i < t->sectors; i++)
			if (!f->error || one_in(2))
				medium_write(&m->media[t->dev], f->issued, t->sector + i,
					     tokens[i]);
	free(tokens);
}

static bool meets_bad_sector(const struct machine *m, const struct reca_transfer *t)
{
	for (u32 i = 0; t->op == RECA_READ && t->dev != RECA_DISK && i < t->sectors; i++)
		if (m->media[t->dev].current[t->sector + i] == TOKEN_UNREADABLE)
			return true;
	return false;
}

static bool fails(const struct machine *m, const struct reca_transfer *t)
{
	if (m->doomed && m->doomed(m, t))
		return true;
	if (t->dev == RECA_DISK && t->op == RECA_WRITE && one_in(m->bad_write_odds))
		return true;
	if (t->dev == RECA_DISK && t->op == RECA_READ && m->bad_sector &&
	    m->bad_sector - t->sector < t->sectors)
		return true;
	return one_in(m->fault_odds[t->dev]) && (t->op != RECA_DISCARD || t->dev == RECA_DISK);
}

static void execute(struct machine *m, struct in_flight *f)
{
	f->executed = true;
	if (fails(m, &f->t)) {
		f->error = f->t.dev != RECA_DISK && f->t.buf && one_in(16) ? -RECA_EHUNG : -EIO;
		m->faults[f->t.dev]++;
		m->disk_has_failed |= f->t.dev == RECA_DISK;
		tally.faults++;
	} else if (meets_bad_sector(m, &f->t)) {
		f->error = -EIO;
	}
	if (f->t.op == RECA_READ)
		execute_read(m, f);
	else if (f->t.op != RECA_FLUSH)
		execute_write(m, f);
	if (f->t.op != RECA_READ && m->host->on_write)
		m->host->on_write(m->host, &f->t);
}

static void complete(struct machine *m, size_t index)
{
	struct in_flight f = m->flights[index];
	struct medium *medium = &f.to->media[f.t.dev];

	m->flights[index] = m->flights[--m->nr_flights];
	if (f.t.op == RECA_FLUSH && !f.error)
		medium_flush(medium, f.issued);
	else if (f.t.op == RECA_FLUSH && (f.t.dev == RECA_DISK ? m->forgetful_disk : m->forgetful))
		lose_cached_writes(m, f.t.dev);
	else if (f.t.op != RECA_FLUSH && f.t.op != RECA_READ)
		medium_complete(medium, f.issued, !f.error && (f.t.flags & RECA_FUA));
	if (m->tier_block_bytes && !f.error)
		note_backup(m, &f.t);
	reca_io_complete(f.io, f.t.dev, f.error);
}

static bool must_start_cold(const struct machine *m)
{
	return m->engine.volume && m->engine.volume->withdrawal.must_start_cold;
}

static void record_cold(struct machine *m)
{
	if (m && !m->cold && must_start_cold(m)) {
		m->cold = true;
		tally.cold_starts++;
		reca_engine_cold_recorded(&m->engine);
	}
}

bool machine_step(struct machine *m)
{
	struct in_flight *f;

	m = m->host;
	record_cold(m);
	for (int i = 0; i < MAX_GUESTS; i++)
		record_cold(m->guests[i]);
	if ((!m->nr_flights || m->in_order || one_in(2)) &&
	    reca_env_run_work(&m->env, m->in_order ? 0 : random_below(3)))
		return true;
	if (!m->nr_flights)
		return false;
	m->env.now += random_below(100 * NSEC_PER_USEC);
	f = &m->flights[random_below(m->nr_flights)];
	if (!one_in(f->slowness))
		return true;
	if (f->executed)
		complete(m, f - m->flights);
	else
		execute(f->to, f);
	return true;
}

static u32 slowness_of(const struct machine *m, const struct reca_transfer *t)
{
	if (m->read_ssd_lags && t->dev == RECA_READ_SSD && t->op == RECA_FLUSH)
		return 600;
	return one_in(m->slow_odds) ? 60 : 1;
}

static void add_flight(struct machine *m, const struct in_flight *f)
{
	m->flights = must_grow(m->flights, m->nr_flights, &m->room, sizeof(*m->flights));
	m->flights[m->nr_flights++] = *f;
}

void machine_revive(struct machine *m)
{
	m->hung = false;
	while (m->nr_flights)
		add_flight(m->host, &m->flights[--m->nr_flights]);
}

/* Finds the transfer's place on its medium. Only a prefetch has any business in a gap. */
static void locate(struct in_flight *f)
{
	struct reca_transfer *t = &f->t;
	sector_t gap = t->dev == RECA_DISK && t->sector + t->sectors > RECA_REGION_SECTORS ?
			       f->to->gap :
			       0;
	sector_t size = t->dev == RECA_DISK ? machine_disk_sectors(f->to) :
					      f->to->media[t->dev].sectors;

	f->in_gap = gap && t->sector < RECA_REGION_SECTORS + gap;
	if (t->sector + t->sectors > size || (!t->sectors && t->op != RECA_FLUSH) ||
	    (f->in_gap && (t->op != RECA_READ || !t->buf)))
		fail("a transfer of %u sectors at %llu is out of bounds", t->sectors, t->sector);
	t->sector -= f->in_gap ? 0 : gap;
}

static void machine_submit(struct reca_env *env, struct reca_io *io, const struct reca_transfer *t)
{
	struct machine *from = machine_of(env), *m = from->host;
	struct in_flight f = { from, t->dev == RECA_DISK ? from->reaches : m, io, .t = *t };

	if (!f.to)
		fail("a pool's set has sent a transfer to a disk");
	locate(&f);
	f.issued = medium_tick(&f.to->media[t->dev]);
	f.slowness = slowness_of(m, t);
	add_flight(f.to->hung ? f.to : m, &f);

	/* Submitting may sleep, and other CPUs go on meanwhile. */
	if (m->depth < MAX_PREEMPTIONS && one_in(m->preempt_odds)) {
		m->depth++;
		for (u32 steps = random_below(24); steps; steps--)
			machine_step(m);
		m->depth--;
	}
}

static void machine_copy(const struct reca_transfer *t, void *memory)
{
	struct machine *m = machine_of(t->req->io.env);
	u64 *tokens = tokens_for(t);

	if (m->on_copy)
		m->on_copy(m);
	for (u32 i = 0; i < t->sectors; i++) {
		void *sector = (u8 *)memory + ((size_t)i << SECTOR_SHIFT);

		if (t->op == RECA_READ)
			tokens[i] = token_of(sector);
		else
			token_bytes(tokens[i], sector);
	}
}

static void machine_complete(struct reca_request *req, int error)
{
	struct machine *m = machine_of(req->io.env);
	struct call *call = call_of(req);

	if (call->done)
		fail("a request completed twice");
	call->done = true;
	call->error = error;
	req->start -= machine_sector(m, call->asked.start) - call->asked.start;
	req->end -= machine_sector(m, call->asked.start) - call->asked.start;
	if (m->on_done)
		m->on_done(m, call);
}

void machine_call(struct machine *m, struct call *call)
{
	call->asked = call->req;
	call->req.start = machine_sector(m, call->asked.start);
	call->req.end += call->req.start - call->asked.start;
	call->req.done = machine_complete;
	reca_submit(&m->engine, &call->req);
}

static bool step_or_sleep(struct reca_env *env)
{
	/* No wait of the engine's takes an hour, however many retries it needs. */
	static const u64 patience = 3600 * NSEC_PER_SEC;
	static u64 slept;
	u64 before = env->now;

	if (machine_step(machine_of(env))) {
		slept = machine_of(env)->nr_flights ? 0 : slept;
		return true;
	}
	if (slept > patience || !reca_env_run_timer(env, U64_MAX))
		return false;
	slept += env->now - before;
	return true;
}

static bool short_of_memory(struct reca_env *env)
{
	return one_in(machine_of(env)->no_memory_odds);
}

static const struct reca_backend backend = {
	.submit = machine_submit,
	.copy = machine_copy,
	.step = step_or_sleep,
	.short_of_memory = short_of_memory,
};

static struct machine *make(struct machine *host, const struct reca_settings *knobs)
{
	struct reca_knobs all = reca_default_knobs();
	static struct reca_class_table classes;
	struct machine *m;

	if (posix_memalign((void **)&m, _Alignof(struct machine), sizeof(*m)))
		fail("out of memory");
	if (!classes.count)
		reca_classes_default(&classes);
	memset(m, 0, sizeof(*m));
	m->host = host ?: m;
	m->reaches = m;
	if (host)
		reca_env_branch(&m->env, &host->env);
	else
		reca_env_init(&m->env, &backend, random_u64());
	all.settings = *knobs;
	reca_engine_init(&m->engine, &m->env, &classes, &all);
	reca_set_init(&m->set, &m->env);
	m->engine.disk.sector_size = 512;
	return m;
}

struct machine *machine_new(const struct reca_settings *knobs)
{
	return make(NULL, knobs);
}

struct machine *machine_new_guest(struct machine *host, u32 index,
				  const struct reca_settings *knobs)
{
	host->guests[index] = make(host, knobs);
	return host->guests[index];
}

void machine_free(struct machine *m)
{
	for (int i = 0; i < MAX_GUESTS; i++)
		if (m->guests[i])
			machine_free(m->guests[i]);
	tally.moves += reca_env_counter(&m->env, RECA_STAT_MOVES);
	reca_env_abandon(&m->env);
	for (int dev = 0; dev < RECA_NR_DEVS; dev++)
		medium_exit(&m->media[dev]);
	free(m->flights);
	free(m);
}

static void inherit(struct machine *after, const struct machine *m, bool power_stays_on)
{
	for (int dev = 0; dev < RECA_NR_DEVS; dev++)
		if (m->media[dev].sectors)
			(power_stays_on ? medium_copy : medium_cut)(&after->media[dev],
								    &m->media[dev]);
	after->engine.disk.sectors = m->engine.disk.sectors;
	after->engine.knobs.flush_both = m->engine.knobs.flush_both;
	after->engine.knobs.checksums = m->engine.knobs.checksums;
	after->engine.sole_writer = m->engine.sole_writer;
	after->cold = m->cold || must_start_cold(m);
	reca_engine_apply_knobs(&after->engine);
	after->ram_pages = m->ram_pages;
	after->tier_block_bytes = m->tier_block_bytes;
	after->has_backup = m->has_backup;
	after->disk_has_failed = m->disk_has_failed;
	after->replaced = m->replaced;
	after->hidden = m->hidden;
	after->gap = m->gap;
}

struct machine *machine_crash_as(const struct machine *m, const struct reca_settings *knobs,
				 u32 power_on_odds)
{
	struct machine *after = machine_new(knobs);
	bool power_stays_on = one_in(power_on_odds);

	inherit(after, m, power_stays_on);
	for (int i = 0; i < MAX_GUESTS; i++)
		if (m->guests[i])
			inherit(machine_new_guest(after, i, knobs), m->guests[i], power_stays_on);
	return after;
}

struct machine *machine_crash(const struct machine *m, const struct reca_settings *knobs)
{
	return machine_crash_as(m, knobs, 16);
}

void machine_unplug(struct machine *m, enum reca_dev dev)
{
	medium_exit(&m->media[dev]);
	m->media[dev] = (struct medium){};
}

void machine_plug(struct machine *m, enum reca_dev dev, u32 sectors)
{
	struct medium *medium = &m->media[dev];

	machine_unplug(m, dev);
	medium_init(medium, sectors);
	for (u32 s = 0; s < sectors; s++) {
		medium->current[s] = TOKEN_GARBAGE;
		medium->durable[s] = TOKEN_GARBAGE;
	}
}

struct reca_members machine_members(const struct machine *m)
{
	struct reca_members members = { .accept_loss = m->accept_loss };

	reca_for_each_ssd(dev)
		members.sectors[dev] = m->tier_block_bytes && dev == RECA_SPARE ?
					       0 :
					       m->media[dev].sectors;
	return members;
}

int machine_bring_up(struct machine *m, struct reca_disk_super *sb,
		     const struct reca_members *members, char *why)
{
	struct machine *host = m->host;
	int error;

	m->engine.disk.sectors = machine_disk_sectors(m);
	m->engine.start_flags = (host->accept_loss ? RECA_F_KEEP_DIRTY : 0) |
				(m->cold ? RECA_F_COLD : 0) | (m->joins ? RECA_F_JOIN : 0);
	error = (host->set.loaded ? reca_engine_join(&m->engine, &host->set, sb, why) :
		 reca_engine_load(&m->engine, &host->set, sb, host->ram_pages, members, why)) ?:
		reca_engine_check(&m->engine, why) ?:
		reca_engine_open(&m->engine, why) ?: reca_engine_resume(&m->engine);
	if (error)
		reca_engine_unload(&m->engine, RECA_PHASE_DETACHED);
	else
		m->cold = false;
	return error;
}

int machine_format(struct machine *m, char *why)
{
	struct reca_members members = machine_members(m);
	struct reca_disk_super sb;
	int error = reca_members_make(&members, &sb, 512, why);

	sb.name[0] = 'x';
	if (!error && m->tier_block_bytes)
		error = reca_tier_make(&sb, m->media[RECA_SSD].sectors, m->media[RECA_DISK].sectors,
				       m->tier_block_bytes, why);
	return error ?: machine_bring_up(m, &sb, &members, why);
}

static int start_as_plugged(struct machine *m, char *why)
{
	struct reca_members members = machine_members(m);
	struct reca_disk_super sb;
	int error = reca_members_read(&members, &sb, &m->env, why);

	if (error)
		return error;
	/* That an SSD is gone is no news. */
	*why = '\0';
	return machine_bring_up(m, &sb, &members, why);
}

void machine_swap_spare(struct machine *m)
{
	swap(m->media[m->replaced], m->media[RECA_SPARE]);
}

/* A volume is offered its spare too, in any order. It must take only the right one. */
int machine_start(struct machine *m, char *why)
{
	int error;

	if (!m->tier_block_bytes || !m->media[RECA_SPARE].sectors)
		return start_as_plugged(m, why);
	if (one_in(2))
		machine_swap_spare(m);
	error = start_as_plugged(m, why);
	if (error != -ENODATA && error != -EMEDIUMTYPE && error != -EUCLEAN)
		return error;
	machine_swap_spare(m);
	return start_as_plugged(m, why);
}

static bool read_range(struct machine *m, u64 *tokens, u64 start, u64 sectors)
{
	struct call call = {
		.req = { .op = RECA_READ,
			 .start = start,
			 .end = min(start + sectors, m->engine.disk.sectors - m->gap) },
		.tokens = tokens + start,
	};

	machine_call(m, &call);
	reca_env_wait(&m->env, call.done);
	for (u64 s = start; call.error && s < call.req.end; s++)
		tokens[s] = TOKEN_UNREADABLE;
	return !call.error;
}

u64 *machine_read_all(struct machine *m)
{
	u64 sectors = m->engine.disk.sectors - m->gap, *tokens = tokens_alloc(sectors);
	void (*on_done)(struct machine *m, struct call *call) = m->on_done;

	m->on_done = NULL;
	for (u64 at = 0; at < sectors; at += RECA_REGION_SECTORS) {
		if (read_range(m, tokens, at, RECA_REGION_SECTORS))
			continue;
		for (u64 s = at; s < min(sectors, at + RECA_REGION_SECTORS); s += RECA_PAGE_SECTORS)
			tally.unreadable += !read_range(m, tokens, s, RECA_PAGE_SECTORS);
	}
	m->on_done = on_done;
	return tokens;
}

bool machine_try_clean(struct machine *m)
{
	struct reca_status status;

	reca_clean_begin(&m->engine);
	reca_env_wait(&m->env, reca_clean_over(&m->engine, &status));
	reca_clean_end(&m->engine);
	return status.settled;
}

void machine_clean(struct machine *m)
{
	if (!machine_try_clean(m))
		fail("cleaning gave up with no fault");
}
