// SPDX-License-Identifier: GPL-2.0
#include "lib/bitset.h"
#include "histogram.h"
#include "optimum.h"

#define NEVER		0	/* no use follows another and has this number */
#define MAX_USES	(U32_MAX - 1024)

struct seer {
	struct future *future;
	struct tally last_use;	/* of each page, plus one */
};

struct optimum {
	const struct future *future;
	const struct sim_config *config;
	struct sim_result *result;
	struct reca_env env;
	/* The uses that cached pages wait for, numbered from the end: the first is the victim. */
	struct reca_bitset awaited;
	u64 free, spent;	/* slots; a spent one holds a page that has no more uses */
	u32 use;
	u64 requests;
	struct drive_state drives[RECA_NR_DEVS];
	u64 now;
	struct histogram latencies;
};

static bool moves_data(const struct trace_request *r)
{
	return r->op == RECA_READ || r->op == RECA_WRITE;
}

static enum status foresee(const struct trace_request *r, void *context)
{
	struct seer *seer = context;
	struct future *future = seer->future;

	if (!moves_data(r))
		return STATUS_DONE;
	reca_for_each_page(page, r->sector, r->sector + r->sectors) {
		u64 *last = tally_at(&seer->last_use, page);

		if (future->count == MAX_USES)
			return fail("the trace is too long for the optimum; give --no-optimum");
		if (future->count == future->room) {
			future->room += future->room / 2 + 4096;
			future->next =
				need_memory(reallocarray(future->next, future->room, sizeof(u32)));
		}
		if (*last)
			future->next[*last - 1] = future->count;
		future->next[future->count++] = NEVER;
		*last = future->count;
	}
	return STATUS_DONE;
}

enum status optimum_foresee(struct future *future, const struct spool *spool)
{
	struct seer seer = { .future = future };
	enum status status = spool_replay(spool, foresee, &seer);

	tally_free(&seer.last_use);
	return status;
}

/* Returns whether the next use of a page hits. */
static bool use_page(struct optimum *o)
{
	u32 last = o->future->count - 1, next = o->future->next[o->use], now = last - o->use++;
	bool hit = test_bit(now, o->awaited.words[0]);

	if (hit)
		reca_bitset_remove(&o->awaited, now);
	else if (o->free)
		o->free--;
	else if (o->spent)
		o->spent--;
	else
		reca_bitset_remove(&o->awaited, reca_bitset_next(&o->awaited, 0));
	if (next == NEVER)
		o->spent++;
	else
		reca_bitset_add(&o->awaited, last - next);
	return hit;
}

static u64 serve(struct optimum *o, enum reca_dev dev, const struct trace_request *r)
{
	u64 start = o->now;

	if (r->op != RECA_DISCARD)
		o->now = drive_done_at(&o->config->drives[dev], &o->drives[dev],
				       (struct drive_order){ drive_op_of(r->op, false), r->sector,
							     r->sectors, start, 1 });
	return caller_host_ns(r) + o->now - start;
}

static enum status step(const struct trace_request *r, void *context)
{
	struct optimum *o = context;
	struct sim_result *result = o->result;
	u32 pages = moves_data(r) ? reca_pages_in(r->sector, r->sector + r->sectors) : 0,
	    missed = 0;
	u64 bytes = (u64)r->sectors << SECTOR_SHIFT, ns;
	bool read = r->op == RECA_READ;

	while (pages--)
		missed += !use_page(o);
	ns = serve(o, read && missed ? RECA_DISK : RECA_SSD, r);
	if (o->requests++ < o->config->warmup)
		return STATUS_DONE;
	histogram_add(&o->latencies, ns);
	if (read) {
		result->stats[missed ? RECA_STAT_READ_MISSES : RECA_STAT_READ_HITS]++;
		result->stats[RECA_STAT_SSD_WRITTEN_BYTES] += (u64)missed * RECA_PAGE_BYTES;
		result->disk_operations += !!missed;
		result->read_bytes += bytes;
	} else if (r->op == RECA_WRITE) {
		result->stats[missed ? RECA_STAT_WRITE_MISSES : RECA_STAT_WRITE_HITS]++;
		result->stats[RECA_STAT_SSD_WRITTEN_BYTES] += bytes;
		result->written_bytes += bytes;
	}
	return STATUS_DONE;
}

enum status optimum_run(const struct future *future, const struct spool *spool,
			const struct sim_config *config, struct sim_result *result)
{
	struct optimum *o = need_memory(calloc(1, sizeof(*o)));
	enum status status;

	o->future = future;
	o->config = config;
	o->result = result;
	o->free = config->cache_bytes / RECA_PAGE_BYTES;
	reca_env_init(&o->env, NULL, 0);
	if (reca_bitset_init(&o->awaited, &o->env, future->count))
		status = fail("out of memory");
	else
		status = spool_replay(spool, step, o);
	result->requests = o->latencies.count;
	result->mean_ns = o->latencies.sum / (result->requests ?: 1);
	result->p99_ns = histogram_percentile(&o->latencies, 99);
	reca_env_abandon(&o->env);
	free(o);
	return status;
}
