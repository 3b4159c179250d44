// SPDX-License-Identifier: GPL-2.0
#include "saver.h"

#define PERIOD_NS	(30ULL * NSEC_PER_SEC)
#define SWEEP_PAUSE_NS	(5 * NSEC_PER_MSEC)
/* What a stop may be left with: 2 MiB of records. */
#define MAX_UNSAVED	BIT(17)
/* Slots for one flush of the disk. */
#define MAX_BATCH	16384
/* A pool may have hundreds of savers, most of them idle. */
#define POOL_BATCH	4096

static void next_batch(struct reca_saver *saver);

static struct reca_saver *saver_of(struct reca_io *io)
{
	return container_of(io, struct reca_saver, io);
}

static void end_pass(struct reca_saver *saver)
{
	struct reca_share *share = saver->share;
	struct reca_env *env = saver->io.ssd->env;

	while (saver->fed < saver->count)
		reca_ledger_note_unsaved(saver->journal->ledger,
					 to_slot(saver->batch[saver->fed++]));
	/* A pass that is cut short leaves some marked. */
	if (saver->next != RECA_MARKS_END)
		atomic_inc(&share->nr_unsaved);
	saver->due = 0;
	/* Pairs with the acquire in saver_work(). */
	smp_store_release(&saver->busy, false);
	reca_work_queue(saver->io.env, &saver->work);
	reca_share_put(share, env);
}

static bool must_end(struct reca_saver *saver)
{
	return READ_ONCE(saver->stopped) || reca_ssd_retired(saver->io.ssd) ||
	       READ_ONCE(saver->journal->error);
}

/* A round at a time, as a caller's flush may have to wait for it. */
static void feed(struct reca_io *io)
{
	struct reca_saver *saver = saver_of(io);
	struct reca_journal *j = saver->journal;

	if (must_end(saver)) {
		end_pass(saver);
		return;
	}
	if (saver->fed == saver->count) {
		next_batch(saver);
		return;
	}
	for (u32 left = j->round_blocks * (RECA_BLOCK_RECORDS - 4);
	     left && saver->fed < saver->count; left--)
		reca_ledger_note_change(j->ledger, to_slot(saver->batch[saver->fed++]));
	reca_io_begin(io, feed, 0);
	reca_journal_sweep_ahead(j);
	reca_journal_insist(j, io);
	reca_io_end(io);
}

static void disk_flushed(struct reca_io *io)
{
	struct reca_saver *saver = saver_of(io);
	struct reca_share *share = saver->share;

	if (reca_io_error(io)) {
		end_pass(saver);
		atomic_dec(&share->unsavable);
		return;
	}
	atomic_dec(&share->unsavable);
	if (READ_ONCE(share->keeps_clean))
		reca_disk_note_flush(saver->disk, saver->flush_covers);
	feed(io);
}

/* A page that changes from here on is marked again, and is left for the next pass. */
static void next_batch(struct reca_saver *saver)
{
	struct reca_ledger *ledger = saver->journal->ledger;

	saver->count = 0;
	saver->fed = 0;
	saver->next = reca_share_next_unsaved(ledger, saver->share, saver->next);
	if (saver->next == RECA_MARKS_END) {
		end_pass(saver);
		return;
	}
	atomic_inc(&saver->share->unsavable);
	for (; saver->count < saver->room && saver->next != RECA_MARKS_END;
	     saver->next = reca_share_next_unsaved(ledger, saver->share, saver->next + 1))
		if (reca_share_take_unsaved(ledger, saver->share, to_slot(saver->next)))
			saver->batch[saver->count++] = saver->next;
	reca_io_begin(&saver->io, disk_flushed, 0);
	/*
	 * A page may have come from the disk's own cache, and a power cut would leave the two
	 * different.
	 */
	if (READ_ONCE(saver->share->keeps_clean) &&
	    reca_disk_needs_flush(saver->disk, &saver->flush_covers) &&
	    RECA_RULE(flush_disk_before_save))
		reca_io_flush(&saver->io, RECA_DISK, NULL);
	reca_io_end(&saver->io);
}

static void start_pass(struct reca_saver *saver)
{
	saver->busy = true;
	saver->next = 0;
	atomic_set(&saver->share->nr_unsaved, 0);
	reca_share_get(saver->share);
	next_batch(saver);
}

static void saver_work(struct reca_work *work)
{
	struct reca_saver *saver = container_of(work, struct reca_saver, work);
	struct reca_ledger *ledger = saver->journal->ledger;
	u64 now = reca_env_now(ledger->env);
	bool timed = READ_ONCE(saver->share->keeps_clean), failing;
	u32 count;

	/* Pairs with the release in end_pass(). */
	if (READ_ONCE(saver->stopped) || smp_load_acquire(&saver->busy) ||
	    reca_ssd_retired(saver->io.ssd))
		return;
	/* This is a full barrier, so a page that the count misses sets the alarm off. */
	xchg(&saver->share->unsaved_alarm, timed && !saver->due ? 1 : MAX_UNSAVED);
	count = atomic_read(&saver->share->nr_unsaved);
	failing = reca_io_error(&saver->io) || READ_ONCE(saver->journal->error);
	if (!saver->due && count && (timed || count >= MAX_UNSAVED)) {
		saver->due = now + PERIOD_NS;
		WRITE_ONCE(saver->share->unsaved_alarm, MAX_UNSAVED);
	}
	if (saver->due && (now >= saver->due || (count >= MAX_UNSAVED && !failing &&
						  !atomic_read(&saver->share->unsavable)))) {
		start_pass(saver);
	} else if (READ_ONCE(saver->journal->sweep.running) && !failing &&
		   reca_share_settled(ledger, saver->share)) {
		/* With nothing dirty, no one else would finish it. */
		reca_journal_sweep_ahead(saver->journal);
		reca_journal_kick(saver->journal);
		reca_timer_arm(&saver->timer, SWEEP_PAUSE_NS);
	} else if (saver->due) {
		reca_timer_arm(&saver->timer, saver->due - now);
	}
}

size_t reca_saver_bytes(u32 nr_slots)
{
	return min_t(u32, nr_slots, MAX_BATCH) * sizeof(u32);
}

int reca_saver_init(struct reca_saver *saver, struct reca_journal *journal,
		    struct reca_share *share, struct reca_disk *disk)
{
	u32 nr_slots = reca_map_size(journal->ledger->map);

	saver->journal = journal;
	saver->disk = disk;
	saver->stopped = true;
	reca_work_init(&saver->work, saver_work);
	reca_timer_init(disk->env, &saver->timer, &saver->work);
	reca_io_init(&saver->io, disk->env, journal->ssd, disk);
	saver->io.urgency = RECA_BACKGROUND;
	saver->share = share;
	share->on_unsaved = &saver->work;
	saver->room = reca_saver_bytes(nr_slots) / sizeof(u32);
	if (journal->ledger->shared)
		saver->room = min_t(u32, saver->room, POOL_BATCH);
	saver->batch = reca_env_alloc(disk->env, saver->room * sizeof(u32));
	return saver->batch ? 0 : -ENOMEM;
}

void reca_saver_exit(struct reca_saver *saver, struct reca_env *env)
{
	reca_work_cancel(env, &saver->work);
	reca_env_free(env, saver->batch, saver->room * sizeof(u32));
}

void reca_saver_resume(struct reca_saver *saver)
{
	WRITE_ONCE(saver->stopped, false);
	reca_work_queue(saver->io.env, &saver->work);
}

void reca_saver_stop(struct reca_saver *saver)
{
	WRITE_ONCE(saver->stopped, true);
	reca_work_cancel(saver->io.env, &saver->work);
	reca_timer_cancel(&saver->timer);
	WRITE_ONCE(saver->share->unsaved_alarm, U32_MAX);
}
