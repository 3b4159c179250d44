// SPDX-License-Identifier: GPL-2.0
/*
 * A flush commits the journal and flushes the disk, side by side, and skips
 * either if there is no need. Destaging does its own flushing, so a flush in
 * write-back does not wait for the disk.
 */
#include "store.h"

void reca_flush_note_disk_write(struct reca_store *store)
{
	unsigned long flags;

	spin_lock_irqsave(&store->flush_lock, flags);
	store->disk_writes++;
	spin_unlock_irqrestore(&store->flush_lock, flags);
}

/* A flush that is still in flight does not count: it has promised nothing yet. */
static bool disk_needs_flush(struct reca_store *store, u64 *covers)
{
	unsigned long flags;
	bool needed;

	spin_lock_irqsave(&store->flush_lock, flags);
	*covers = store->disk_writes;
	needed = store->disk_writes != store->disk_writes_flushed;
	spin_unlock_irqrestore(&store->flush_lock, flags);
	return needed;
}

static void flush_done(struct reca_io *io)
{
	struct reca_request *req = reca_request_of(io);
	struct reca_store *store = io->store;
	unsigned long flags;

	if (store && !io->error[RECA_DISK]) {
		spin_lock_irqsave(&store->flush_lock, flags);
		store->disk_writes_flushed = max(store->disk_writes_flushed, req->flush.covers);
		spin_unlock_irqrestore(&store->flush_lock, flags);
	}
	if (req->op == RECA_FLUSH || reca_io_error(io))
		reca_request_finish(io);
	else
		reca_io_defer(io, reca_dispatch);
}

void reca_flush(struct reca_request *req)
{
	struct reca_store *store = req->io.store;

	reca_io_begin(&req->io, flush_done, RECA_IO_ATOMIC);
	if (!store || disk_needs_flush(store, &req->flush.covers))
		reca_io_flush(&req->io, RECA_DISK, req);
	if (store)
		reca_journal_commit(&store->journal, &req->io);
	reca_io_end(&req->io);
}
