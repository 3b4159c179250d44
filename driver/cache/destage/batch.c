// SPDX-License-Identifier: GPL-2.0
#include "batch.h"

static struct reca_batch *batch_of(struct reca_io *io)
{
	return container_of(io, struct reca_batch, io);
}

void reca_batch_add(struct reca_batch *batch, const struct reca_job *job)
{
	if (job->written) {
		batch->spans[batch->nr_spans++] = job->stretch.span;
		batch->pages += job->stretch.pages;
	}
	batch->failures += job->failed;
}

static void committed(struct reca_io *io)
{
	struct reca_batch *batch = batch_of(io);
	struct reca_work *on_closed = batch->on_closed;
	struct reca_env *env = io->env;

	if (reca_ssd_retired(io->ssd))
		reca_env_notify(env);
	/* Pairs with the acquire in reca_batch_state(). */
	smp_store_release(&batch->state, RECA_BATCH_CLOSED);
	reca_work_queue(env, on_closed);
}

static void mark_clean(struct reca_batch *batch, const struct reca_span *span)
{
	struct reca_ledger *ledger = batch->journal->ledger;
	struct reca_ledger_changes changes;
	struct reca_region region;
	unsigned long flags;

	reca_map_locate(ledger->map, reca_page_of(span->start), &region);
	reca_region_lock(&region, flags);
	reca_ledger_begin(&changes, ledger, &region);
	reca_for_each_page(page, span->start, span->end) {
		struct reca_entry entry = reca_map_lookup(&region, page);

		if (!(entry.flags & RECA_ENTRY_DESTAGING))
			continue;
		reca_ledger_set_dirty(&changes, entry, false);
		batch->cleaned++;
	}
	reca_ledger_end(&changes);
	reca_region_unlock(&region, flags);
}

static void flushed(struct reca_io *io)
{
	struct reca_batch *batch = batch_of(io);
	bool failed = reca_io_error(io) && RECA_RULE(failed_flush_cleans_nothing);

	batch->failures += failed;
	for (u32 i = 0; i < batch->nr_spans && !failed; i++) {
		mark_clean(batch, &batch->spans[i]);
		reca_env_yield();
	}
	WRITE_ONCE(batch->pages, 0);
	reca_io_begin(io, committed, 0);
	reca_journal_commit(batch->journal, io);
	reca_io_end(io);
}

void reca_batch_close(struct reca_batch *batch)
{
	batch->state = RECA_BATCH_CLOSING;
	reca_io_begin(&batch->io, flushed, 0);
	/* The SSD's copy is about to be given up, so the disk's must be durable. */
	if (batch->nr_spans && RECA_RULE(flush_disk_before_clean))
		reca_io_flush(&batch->io, RECA_DISK, NULL);
	reca_io_end(&batch->io);
}

bool reca_batch_reopen(struct reca_batch *batch)
{
	/* An SSD that can only be read fails every commit, yet its data does reach the disk. */
	bool failed = !batch->cleaned && (reca_io_error(&batch->io) || batch->failures);

	batch->state = RECA_BATCH_OPEN;
	batch->failures = 0;
	batch->cleaned = 0;
	batch->nr_spans = 0;
	return failed;
}
