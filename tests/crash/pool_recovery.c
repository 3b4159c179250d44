// SPDX-License-Identifier: GPL-2.0
/* The checks at one crash point of a pool. */
#include "pool.h"

int start_guest(struct machine *m, u32 uuid, char *why)
{
	struct machine *host = m->host;
	struct reca_members members = machine_members(host);
	struct reca_disk_super sb;
	int error = host->set.loaded ? 0 : reca_members_read(&members, &sb, &host->env, why);

	if (error)
		return error;
	/* That an SSD is gone is no news. */
	*why = '\0';
	if (!host->set.loaded && !reca_super_has(&sb, RECA_INCOMPAT_POOL)) {
		host->reaches = host->guests[0];
		m->engine.knobs.checksums = host->engine.knobs.checksums;
		return m == host->reaches ? machine_bring_up(m, &sb, &members, why) :
		       reca_fail(why, -ENOENT, "the SSD holds no pool");
	}
	if (host->set.loaded && !reca_set_shared(&host->set))
		return reca_fail(why, -ENOENT, "the SSD holds no pool");
	host->reaches = NULL;
	if (!host->set.loaded)
		error = reca_set_start(&host->set, &host->engine.knobs, &sb, host->ram_pages,
				       &members, why);
	sb = (struct reca_disk_super){ .name = "x" };
	memcpy(sb.uuid, &uuid, sizeof(uuid));
	return error ?: machine_bring_up(m, &sb, NULL, why);
}

/* With @lagging, the SSD that is left may be as it was some time ago. */
static void check_disk(const struct disk *d, struct machine *m, bool lagging)
{
	u64 *tokens = machine_read_all(m);
	struct reca_status status;

	reca_engine_status(&m->engine, &status);
	tally.kept_clean += is_running(d) && status.cached_bytes > status.dirty_bytes;
	if (lagging)
		model_check_own(&d->run.model, tokens);
	else
		model_check_crashed(&d->run.model, tokens);
	tokens_free(tokens);
}

/* Returns whether the disk is in the pool. */
static bool recover_disk(const struct disk *d, struct machine *m, bool lagging)
{
	char why[RECA_MESSAGE_SIZE] = "";
	bool may_notice = m->cold || d->written_bare || lagging;
	int error = start_guest(m, d->uuid, why);

	if (error ? error != -ENOENT || (d->standing == MEMBER && !lagging) : *why && !may_notice)
		fail("after a crash: %s", why);
	if (!error || d->standing != GIVEN_UP)
		check_disk(d, m, lagging);
	return !error;
}

static void recover_all(const struct pool *p, struct machine *after, bool lagging)
{
	u32 at = random_below(MAX_GUESTS), step = 1 + random_below(MAX_GUESTS - 1), members = 0;
	struct reca_set *set = &after->set;

	for (u32 n = 0; n < MAX_GUESTS; n++, at = (at + step) % MAX_GUESTS)
		if (p->disks[at].standing != OUTSIDE)
			members += recover_disk(&p->disks[at], after->guests[at], lagging);
	if (lagging || !set->loaded)
		return;
	if (reca_set_shared(set) != p->shared && !p->founding)
		fail("after a crash: the SSD is %s",
		     p->shared ? "no longer shared" : "shared unasked");
	if (reca_set_shared(set) && reca_table_count(&set->meta, false) != members)
		fail("after a crash: a disk that had left is in the pool");
}

/* Only the write SSD's loss may cost flushed data, and then the start must say so. */
static void recover_without(const struct pool *p, struct machine *after, enum reca_dev lost)
{
	const struct expectation *expect = &p->run.expect;
	char why[RECA_MESSAGE_SIZE];
	struct reca_members members;
	struct reca_disk_super sb;
	int error;

	tally.with_one_ssd++;
	machine_unplug(after, lost);
	members = machine_members(after);
	error = reca_members_read(&members, &sb, &after->env, why);
	if (error &&
	    (lost != RECA_SSD || expect->both_flushed || (error != -ENOLINK && error != -ENODEV)))
		fail("after a crash that took an SSD: %s", why);
	after->accept_loss = error == -ENOLINK;
	if (error != -ENODEV)
		recover_all(p, after,
			    after->accept_loss || (lost == RECA_SSD && expect->ssds_may_differ));
}

/* @lost is an SSD, or RECA_DISK for none. */
static void check_crash(const struct pool *p, enum reca_dev lost)
{
	size_t mark = tokens_mark();
	struct machine *after = crashed_copy(p->run.m);

	tally.crash_points++;
	if (lost == RECA_DISK)
		recover_all(p, after, false);
	else
		recover_without(p, after, lost);
	machine_free(after);
	tokens_release(mark);
}

void pool_crash_point(const struct pool *p)
{
	const struct reca_set *set = set_of(p);

	if (p->run.expect.ssd_optional || (p->samples && !one_in(p->may_cut ? 8 : 64)))
		return;
	check_crash(p, RECA_DISK);
	if (set->mirror && !set->ssd.broken && !p->run.expect.attaching && one_in(2))
		check_crash(p, one_in(4) ? RECA_READ_SSD : RECA_SSD);
}
