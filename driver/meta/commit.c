// SPDX-License-Identifier: GPL-2.0
/* Commits: the order in which data, records and superblocks become durable. */
#include "journal.h"

static void commit_start(struct reca_io *io);
static void commit_advance(struct reca_journal *j);

static struct reca_journal *journal_of(struct reca_io *io)
{
	return container_of(io, struct reca_journal, io);
}

/* Every commit ends here. A failed round stays in the buffer, for the next commit to repeat. */
static void commit_end(struct reca_journal *j, int error)
{
	struct reca_io *waiter, *next;
	unsigned long flags;
	bool again;

	if (error) {
		if (RECA_RULE(failed_commit_stays_unflushed))
			WRITE_ONCE(j->unflushed, true);
		if (reca_super_has(j->super->block, RECA_INCOMPAT_TIER) || j->io.error[RECA_DISK])
			WRITE_ONCE(j->disk_unflushed, true);
		if (j->io.error[RECA_SSD])
			reca_ssd_retire(j->ssd);
		if (reca_ledger_settled(j->ledger))
			error = 0;
	}
	list_for_each_entry_safe(waiter, next, &j->served, link) {
		if (error)
			WRITE_ONCE(waiter->error[RECA_SSD], error);
		reca_io_end(waiter);
	}
	INIT_LIST_HEAD(&j->served);

	spin_lock_irqsave(&j->lock, flags);
	again = !list_empty(&j->waiting);
	j->running = again;
	spin_unlock_irqrestore(&j->lock, flags);
	if (again)
		reca_io_defer(&j->io, commit_start);
	else
		reca_ssd_put(j->ssd);
}

static void super_written(struct reca_io *io)
{
	struct reca_journal *j = journal_of(io);

	if (reca_io_error(io)) {
		commit_end(j, reca_io_error(io));
		return;
	}
	reca_super_written(j->super);
	if (!--j->supers_due)
		j->tail = j->sweep_start;
	commit_advance(j);
}

static void write_super(struct reca_io *io)
{
	struct reca_journal *j = journal_of(io);
	struct reca_super *super = j->super;
	struct reca_transfer t;

	super->block->journal_tail = cpu_to_le64(j->sweep_start);
	super->block->journal_head = cpu_to_le64(j->head);
	t = reca_super_next_write(super);
	reca_io_begin(io, super_written, 0);
	reca_io_submit(io, &t);
	reca_io_end(io);
}

static void round_written(struct reca_io *io)
{
	struct reca_journal *j = journal_of(io);

	if (reca_io_error(io)) {
		commit_end(j, reca_io_error(io));
		return;
	}
	reca_journal_round_durable(j);
	/* Only now that the whole sweep is durable can the blocks before it go. */
	if (j->sweeping && (j->next_swept == RECA_NO_SLOT || !RECA_RULE(tail_waits_for_sweep))) {
		WRITE_ONCE(j->sweeping, false);
		if (RECA_RULE(tail_waits_for_super))
			j->supers_due = RECA_SUPER_COPIES;
		else
			j->tail = j->sweep_start;
	}
	commit_advance(j);
}

static void write_round(struct reca_io *io)
{
	struct reca_journal *j = journal_of(io);
	struct reca_transfer t;

	reca_io_begin(io, round_written, 0);
	for (u32 ring = 0; ring < j->rings; ring++) {
		for (u32 done = 0; done < j->nr_blocks; done += sectors_to_pages(t.sectors)) {
			t = reca_journal_write(j, ring, done);
			/* Flushes are answered, and slots reused, on the strength of these records. */
			t.flags = RECA_RULE(records_are_durable) ? RECA_FUA : 0;
			reca_io_submit(io, &t);
		}
	}
	reca_io_end(io);
}

static void data_flushed(struct reca_io *io)
{
	struct reca_journal *j = journal_of(io);

	if (reca_io_error(io) || (!j->nr_blocks && !j->sweeping))
		commit_end(j, reca_io_error(io));
	else
		reca_io_make_room(io, j->nr_blocks, write_round);
}

static void commit_advance(struct reca_journal *j)
{
	if (j->supers_due) {
		reca_io_make_room(&j->io, 1, write_super);
		return;
	}
	if (!j->nr_blocks) {
		/* One pass is enough: what changes behind it is the next commit's business. */
		if (j->next_changed == RECA_NO_SLOT) {
			commit_end(j, 0);
			return;
		}
		reca_journal_gather_round(j);
	}
	/* Data is flushed between gathering and writing, or a record could map data that is lost. */
	reca_io_begin(&j->io, data_flushed, 0);
	if (xchg(&j->unflushed, false) && RECA_RULE(flush_before_record))
		reca_io_flush(&j->io, RECA_SSD, NULL);
	if (j->nr_blocks && xchg(&j->disk_unflushed, false) && RECA_RULE(flush_disk_before_record))
		reca_io_flush(&j->io, RECA_DISK, NULL);
	reca_io_end(&j->io);
}

static void commit_start(struct reca_io *io)
{
	struct reca_journal *j = journal_of(io);
	unsigned long flags;

	spin_lock_irqsave(&j->lock, flags);
	list_splice_tail_init(&j->waiting, &j->served);
	spin_unlock_irqrestore(&j->lock, flags);
	reca_env_count(io->env, RECA_STAT_COMMITS, 1);
	j->next_changed = 0;
	commit_advance(j);
}

/* A running commit has taken changes out of sight, but not yet made them safe. */
static bool behind(struct reca_journal *j)
{
	lockdep_assert_held(&j->lock);
	return !reca_ledger_settled(j->ledger) &&
	       ((j->running && RECA_RULE(flush_waits_for_commit)) || READ_ONCE(j->unflushed) ||
		!reca_bitset_empty(&j->ledger->changed));
}

bool reca_journal_behind(struct reca_journal *j)
{
	unsigned long flags;
	bool result;

	spin_lock_irqsave(&j->lock, flags);
	result = behind(j);
	spin_unlock_irqrestore(&j->lock, flags);
	return result;
}

void reca_journal_commit(struct reca_journal *j, struct reca_io *io)
{
	unsigned long flags;

	spin_lock_irqsave(&j->lock, flags);
	if (behind(j) || READ_ONCE(j->sweep_ahead)) {
		atomic_inc(&io->pending);
		list_add_tail(&io->link, &j->waiting);
		if (!j->running) {
			j->running = true;
			reca_ssd_get(j->ssd);
			reca_io_defer(&j->io, commit_start);
		}
	}
	spin_unlock_irqrestore(&j->lock, flags);
}
