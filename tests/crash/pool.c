// SPDX-License-Identifier: GPL-2.0
/* One seed: a small cache that becomes a pool, and a workload on each of its disks. */
#include "pool.h"

struct pool_tally pool_tally;

static void on_write(struct machine *host, const struct reca_transfer *t)
{
	struct pool *p = container_of(host->owner, struct pool, run);
	const struct reca_set *set = &host->set;

	if (t->op == RECA_FLUSH && t->dev == RECA_SSD && host->faults[RECA_SSD] && set->loaded &&
	    !set->meta.checksums && !set->mirror) {
		p->wounded = true;
		for_each_disk(d, p)
			expect_losses(&d->run);
	}
	if (set->running && set->mirror)
		p->run.expect.ssds_may_differ &= !in_step(set->mirror);
	pool_crash_point(p);
	if (p->may_cut && one_in(p->odds.cut))
		longjmp(p->after_cut, 1);
}

static void on_done(struct machine *m, struct call *call)
{
	struct disk *d = container_of(m->owner, struct disk, run);
	bool promises = call->req.op == RECA_FLUSH || call->req.flags & (RECA_FUA | RECA_PREFLUSH);

	pool_tally.idle_requests += !!(call->req.flags & RECA_IDLE);
	for_each_disk(other, d->pool) {
		pool_tally.beside_hung += other != d && other->run.m->nr_flights;
		pool_tally.beside_missing += is_running(d) && other->standing == MEMBER &&
					     other->crashed;
	}
	model_done(&d->run.model, m, call);
	if (promises)
		pool_crash_point(d->pool);
}

static void on_wound(struct machine *host, u64 token, bool told)
{
	struct pool *p = container_of(host->owner, struct pool, run);

	p->wounded = true;
	for_each_disk(d, p)
		d->run.m->on_wound(d->run.m, token, told);
}

static void take_guest(struct disk *d, struct machine *m)
{
	m->engine.knobs.settings = random_knobs(&d->run);
	take_machine(&d->run, m);
	m->on_done = on_done;
}

void take_host(struct pool *p, struct machine *host)
{
	take_machine(&p->run, host);
	host->on_write = on_write;
	host->on_wound = on_wound;
	for (int i = 0; i < MAX_GUESTS; i++)
		if (host->guests[i])
			take_guest(&p->disks[i], host->guests[i]);
}

static void new_disk(struct pool *p, u32 index)
{
	bool grows = one_in(6);
	u32 sectors = (grows ? RECA_REGION_SECTORS + 64 : 200) + random_below(grows ? 256 : 800);
	struct machine *m = machine_new_guest(p->run.m, index, &(struct reca_settings){});
	struct disk *d = &p->disks[index];
	struct run *run = &d->run;

	*d = (struct disk){ .pool = p, .uuid = ++p->last_number, .only_idle = one_in(16) };
	choose_odds(run, false);
	run->odds.idle = d->only_idle ? 1 : pick(0, 0, 4);
	/* A discard could cross the gap. */
	run->odds.discard = grows ? 0 : pick(0, 4, 10, 60);
	run->expect.both_flushed = p->run.expect.both_flushed;
	medium_init(&m->media[RECA_DISK], sectors);
	run->model.first = d->uuid * MAX_DISK_SECTORS;
	model_init(&run->model, sectors, &m->media[RECA_DISK], 0, sectors);
	run->model.redundant = p->run.model.redundant;
	m->hidden = grows ? sectors - RECA_REGION_SECTORS : 0;
	run->model.sectors -= m->hidden;
	m->engine.disk.sectors = machine_disk_sectors(m);
	m->engine.sole_writer = one_in(2);
	/* The disks use the same pages, so that one's could pass for another's. */
	for (int i = 0; i < NR_HOT_SPOTS; i++)
		run->hot[i] = i ? p->run.hot[i] : 0;
	take_guest(d, m);
}

void replace_disk(struct disk *d)
{
	model_exit(&d->run.model);
	machine_free(d->run.m);
	new_disk(d->pool, d - d->pool->disks);
}

static void choose_pool_odds(struct pool *p)
{
	choose_odds(&p->run, false);
	p->odds = (struct pool_odds){
		.found = pick(1, 1, 20, 100),
		.join = pick(1, 4, 10),
		.leave = pick(0, 20, 60),
		.stop = pick(0, 10, 40),
		.start = pick(2, 8, 30),
		.hang = pick(0, 0, 30),
		.grow = pick(0, 60, 200),
		.quota = pick(0, 10),
		.pin = pick(0, 20),
		.cut = pick(0, 50, 200),
	};
	p->run.odds.fault = pick(0, 10, 30);
	p->run.expect.both_flushed = one_in(3);
	for (int i = 0; i < NR_HOT_SPOTS; i++)
		p->run.hot[i] = random_below(1000);
}

static void format_for(struct disk *d)
{
	struct machine *m = d->run.m, *host = m->host;
	struct reca_members members = machine_members(host);
	char why[RECA_MESSAGE_SIZE];
	struct reca_disk_super sb;

	if (reca_members_make(&members, &sb, 512, why))
		fail("%s", why);
	sb.name[0] = 'x';
	memcpy(sb.uuid, &d->uuid, sizeof(d->uuid));
	host->reaches = m;
	m->engine.knobs.checksums = host->engine.knobs.checksums;
	d->pool->run.expect.ssd_optional = true;
	if (machine_bring_up(m, &sb, &members, why))
		fail("%s", why);
	d->pool->run.expect.ssd_optional = false;
	d->standing = MEMBER;
}

static void set_up(struct pool *p)
{
	u32 ssd_sectors = pages_to_sectors(pick(56, 64, 96, 200));
	struct machine *host = machine_new(&(struct reca_settings){});

	choose_pool_odds(p);
	machine_plug(host, RECA_SSD, ssd_sectors);
	host->ram_pages = pick(0, 0, 160, 200);
	if (host->ram_pages && one_in(2))
		machine_plug(host, RECA_READ_SSD, ssd_sectors);
	p->run.model.redundant = host->media[RECA_READ_SSD].sectors;
	if (p->run.model.redundant && one_in(2))
		p->run.liar = RECA_READ_SSD;
	host->engine.knobs.checksums = p->run.odds.lie || !one_in(3);
	take_host(p, host);
	for (int i = 0; i < MAX_GUESTS; i++)
		new_disk(p, i);
	__set_bit(0, p->ranges_used);
	format_for(p->disks);
}

/* However it went, each disk alone can be left with everything. */
static void drain(struct disk *d)
{
	struct run *run = &d->run;
	u64 *tokens;

	start_disk(d);
	if (d->standing != OUTSIDE && !is_running(d))
		fail("at the end: a disk does not start");
	heal(run);
	tokens = machine_read_all(run->m);
	for (u32 s = 0; s < run->model.sectors; s++)
		if (tokens[s] == TOKEN_UNREADABLE)
			fail("at the end: sector %u cannot be read, though its page has been written since",
			     s);
	model_check_current(&run->model, tokens, "at the end");
	tokens_free(tokens);
	flush(run);
	machine_clean(run->m);
	if (is_running(d)) {
		check_limit(d);
		stop_disk(d);
	}
	model_check_current(&run->model, run->m->media[RECA_DISK].current, "on the bare disk");
	model_check_crashed(&run->model, run->m->media[RECA_DISK].durable);
}

static void wind_up(struct pool *p)
{
	for_each_running(d, p)
		stop_disk(d);
	for_each_disk(d, p)
		drain(d);
	for_each_disk(d, p)
		model_exit(&d->run.model);
	machine_free(p->run.m);
	tokens_release(0);
}

/* Every disk but one that has hung must get its requests answered. */
static void take_turn(struct pool *p)
{
	struct disk *d = &p->disks[p->shared || one_in(8) ? random_below(MAX_GUESTS) : 0];
	struct machine *host = p->run.m;
	struct run *run = &d->run;

	if (is_running(d) || d->standing == OUTSIDE) {
		reca_env_wait(&host->env, run->m->hung || run->model.nr_busy < run->depth);
		if (run->model.nr_busy < run->depth)
			submit_one(run);
	}
	for (u32 n = random_below(2 * p->run.depth); n; n--)
		if (!machine_step(host))
			reca_env_run_timer(&host->env, host->env.now + NSEC_PER_MSEC);
	audit(p);
	perturb_pool(p, d);
}

void explore_pool(bool samples)
{
	/* It is static, so that it keeps its values over the jump. */
	static struct pool p;

	p = (struct pool){ .samples = samples };
	set_up(&p);
	if (setjmp(p.after_cut)) {
		pool_tally.cuts_in_command++;
		crash_pool(&p);
		p.may_cut = false;
	}
	for (; p.run.requests; p.run.requests--)
		take_turn(&p);
	wind_up(&p);
}

#define PRINT_COUNT(name)	printf(#name " %llu\n", pool_tally.name)

void print_pool_tally(void)
{
	PRINT_COUNT(foundings);
	PRINT_COUNT(joins);
	PRINT_COUNT(leaves);
	PRINT_COUNT(forgettings);
	PRINT_COUNT(ranges_reused);
	PRINT_COUNT(disk_stops);
	PRINT_COUNT(warm_starts);
	PRINT_COUNT(late_starts);
	PRINT_COUNT(bare_writes);
	PRINT_COUNT(beside_hung);
	PRINT_COUNT(beside_missing);
	PRINT_COUNT(lone_growths);
	PRINT_COUNT(pair_growths);
	PRINT_COUNT(pool_growths);
	PRINT_COUNT(disk_growths);
	PRINT_COUNT(cuts_in_command);
	PRINT_COUNT(pinned_pages);
	PRINT_COUNT(warmed_pages);
	PRINT_COUNT(tagged_pages);
	PRINT_COUNT(idle_requests);
	PRINT_COUNT(limits_met);
}
