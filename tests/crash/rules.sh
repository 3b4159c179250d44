# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Each ordering rule of the engine: rule NAME FILE CODE CODE-WITHOUT-THE-RULE

# Flushes
rule 'data is flushed before the record that maps it' commit.c \
	'reca_io_flush(&j->io, RECA_SSD, NULL);' ';'
rule 'records are durable before they are relied on' commit.c \
	't.flags = RECA_FUA;' ''
rule 'a superblock is durable before the other copy is written' super.c \
	'op == RECA_WRITE ? RECA_FUA : 0' '0'
rule 'a checkpoint is flushed before the superblock' journal.c \
	'reca_store_sync_flush(store, RECA_SSD)' '0'
rule 'the disk is flushed before pages are marked clean' destage.c \
	'reca_io_flush(&d->io, RECA_DISK, NULL);' ';'
rule 'a failed flush of the disk cleans nothing' destage.c \
	'i < d->batch_regions && !reca_io_error(io)' 'i < d->batch_regions'
rule 'the disk is flushed before clean pages are saved' store.c \
	'reca_store_sync_flush(store, RECA_DISK) ?:' ''
rule 'the disk is zeroed under dirty sectors that a discard drops' discard.c \
	'.op = RECA_ZERO,' '.op = RECA_DISCARD,'
rule 'those zeroes are flushed before the record that drops the sectors' discard.c \
	'WRITE_ONCE(store->journal.disk_unflushed, true);' ''
rule 'a flush reaches the disk' flush.c \
	'reca_io_flush(&req->io, RECA_DISK, req);' ';'
rule 'a flush commits the journal' flush.c \
	'reca_journal_commit(&store->journal, &req->io);' ';'
rule 'a flush covers only the disk writes before it' flush.c \
	'req->flush.covers);' 'store->disk_writes);'
rule 'a failed flush covers nothing' flush.c \
	'store && !io->error[RECA_DISK]' 'store'
rule 'a new store counts the disk as unflushed' store.c \
	'store->disk_writes = 1;' ''
rule 'a write to the disk calls for a flush' write.c \
	'reca_flush_note_disk_write(store);' ''
rule 'a write through a held slot calls for a flush' write.c \
	$'if (req->write.held)\n' $'if (false)\n'
rule 'a failed commit leaves the SSD unflushed' commit.c \
	'WRITE_ONCE(j->unflushed, true);' ''
rule 'a preflush is honoured' request.c \
	'|| (req->flags & RECA_PREFLUSH)' ''
rule 'FUA commits a write-back' write.c \
	'reca_journal_commit(&store->journal, io);' ';'
rule 'FUA reaches the disk' request.c \
	'.flags = req->flags & RECA_FUA,' ''
rule 'FUA reaches a held slot' write.c \
	'req->write.held ? req->flags & RECA_FUA : 0' '0'

# The journal
rule 'a flush waits for a commit that is running' commit.c \
	'j->running || ' ''
rule 'a slot is not reused while the journal may map it' victim.c \
	$'\treturn (READ_ONCE(slot->flags) & RECA_SLOT_MAPPED) && !reca_slot_held(slot);' \
	$'#define reca_slot_held(slot) (slot)->dirty\n\treturn (slot->flags & RECA_SLOT_MAPPED) && !slot->dirty;'
rule 'no write goes around a slot that the journal may map' write.c \
	'slot && reca_slot_held(slot)' 'slot && slot->dirty'
rule 'a slot is held until the record that frees it is durable' journal.c \
	'reca_ledger_set_logged(&store->ledger, slot, true);' \
	'reca_ledger_set_logged(&store->ledger, slot, slot->dirty);'
rule 'the tail waits for the whole sweep' commit.c \
	'j->sweeping && j->next_swept == RECA_BITSET_END' 'j->sweeping'
rule 'the ring is reused only once the superblock has the new tail' commit.c \
	'j->supers_due = RECA_SUPER_COPIES;' 'j->tail = j->sweep_start;'
rule 'a start withdraws the saved clean pages' store.c \
	'error = reca_journal_checkpoint(' \
	'error = le32_to_cpu(sb->state) == RECA_SUPER_CLOSED ? 0 : reca_journal_checkpoint('
rule 'each checkpoint has a new epoch' journal.c \
	'j->epoch = reca_env_random(store->env);' ''

# Waits between tasks
rule 'a write-back waits for a fill or a write in its way' claim.c \
	'[RECA_CLAIM_BACK] = RECA_CLAIMS_WRITING,' ''
rule 'a write-through waits for a fill or a write in its way' claim.c \
	'RECA_CLAIMS_WRITING | BIT(RECA_CLAIM_DESTAGE)' 'BIT(RECA_CLAIM_DESTAGE)'
rule 'a write-through waits for a destage' claim.c \
	' | BIT(RECA_CLAIM_DESTAGE)' ''
rule 'a destage waits for a write-through' claim.c \
	'[RECA_CLAIM_DESTAGE] = BIT(RECA_CLAIM_THROUGH),' ''
rule 'a page in use is not evicted' victim.c \
	'reca_page_claimed(region, reca_slot_page(slot), RECA_CLAIMS_ANY, NULL)' 'false'
rule 'a page in use is not freed by a write around it' request.c \
	'reca_page_claimed(region, page, RECA_CLAIMS_ANY, claim)' 'false'
rule 'a pinned page is not freed' map.c \
	'reca_pinned(region->map->pins, region->first_bucket, reca_slot_page(slot))' 'false'
rule 'a pin needs valid sectors' map.c \
	'(reca_page_mask(page, start, end) & ~READ_ONCE(slot->valid)) ||' ''
rule 'a write spoils the fills that it overtakes' request.c \
	'reca_fills_spoil(region, start, end);' ''
rule 'a fill leaves alone the pages that are being written' install.c \
	'!reca_page_claimed(&fill->claim.region, page, RECA_CLAIMS_WRITING, &fill->claim)' 'true'
rule 'a fill leaves alone the valid sectors' install.c \
	'RECA_PICK_INVALID' 'RECA_PICK_ALL'
rule 'a read waits for the fill that it copies from' fill.c \
	'if (fill->fetched) {' 'if (true) {'
rule 'a page rewritten during its destage stays dirty' write.c \
	'slot->flags &= ~RECA_SLOT_DESTAGING;' ''
rule 'a page that may have been read torn is not destaged' writeback.c \
	'reca_page_claimed(region, page, BIT(RECA_CLAIM_BACK), NULL)' 'false'
rule 'a failed destage leaves its pages dirty' writeback.c \
	$'job->failed = true;\n\t\tjob->written = false;' 'job->failed = true;'
rule 'a batch has each region once' destage.c \
	'(reca_route_done(&d->route) && (batch_open(d) || load->jobs))' 'false'
rule 'a stop waits for the tasks in flight' store.c \
	'reca_env_wait(store->env, !atomic_read(&store->tasks));' ''

# RAM
rule 'a write-back takes its sectors out of RAM' write.c \
	'reca_ram_forget(store->ram, &req->claim, req->start, req->end);' ';'
rule 'a write-through takes its sectors out of RAM' request.c \
	'reca_ram_forget(store->ram, claim, start, end);' ';'
rule 'RAM gets no sector that the SSD has' install.c \
	'mask & ~reca_map_valid(&fill->claim.region, page)' 'mask'
rule 'a page of RAM in use is not evicted' spill.c \
	'!reca_page_claimed(region, reca_slot_page(slot), RECA_CLAIMS_ANY, except)' 'true'

# Two SSDs
rule 'a flush ends an epoch' mirror.c \
	'pair->epoch += promises;' ''
rule 'the read SSD is flushed between epochs' relay.c \
	'epoch > relay->durable && relay->unflushed' 'false'
rule 'a batch has each block once' backlog.c \
	'find(b, copy->next, copy->block))' 'false)'
rule 'a copy replaces only one of its own epoch' backlog.c \
	'older->epoch == copy->epoch && ' ''
rule 'a promise waits for the read SSD if that claims to be whole' relay.c \
	'io->epoch <= pair->relay.durable ||' 'true ||'
rule 'a promise waits for the label that drops an SSD' relay.c \
	'!reca_pair_labels_current(pair) ||' 'false &&'
rule 'the read SSD claims nothing that is still in RAM' standing.c \
	'pair->relay.durable < pair->catch_up' 'false'
rule 'labels are written before a new journal' pair.c \
	$'its data. */\n\treturn reca_pair_settle(pair);' $'its data. */\n\treturn 0;'
rule 'a read does not go to the read SSD for a fill' mirror.c \
	'mark_lacking(pair, t);' ''
rule 'the read SSD is brought up to date after a crash' resync.c \
	'move_dirty(resync_of(io), RECA_WRITE);' ';'
rule 'catching up goes on after a stop' pair.c \
	' && !r->written.differs' ''
rule 'catching up keeps writes off its pages' resync.c \
	'RECA_CLAIM_BACK' 'RECA_CLAIM_READ'

# Tiered volumes
rule 'the disk is flushed before the record of a move to it' commit.c \
	'reca_io_flush(&j->io, RECA_DISK, NULL);' ';'
rule 'a move calls for a flush of its new place' places.c \
	$'disk_unflushed),\n\t\t   true);' 'disk_unflushed), false);'
rule 'a place is kept until the record of its move is durable' mover.c \
	'reca_journal_commit(&tier->store->journal, io);' ''
rule 'a request waits for a move' claim.c \
	'[RECA_CLAIM_USE] = BIT(RECA_CLAIM_MOVE),' ''
rule 'a move waits for the requests before it' claim.c \
	'BIT(RECA_CLAIM_USE) | BIT(RECA_CLAIM_MOVE)' 'BIT(RECA_CLAIM_MOVE)'
rule 'FUA commits the moves before it' volume.c \
	'reca_journal_commit(&io->store->journal, io);' ''
rule 'a new place is zeroed around its first write' volume.c \
	'while (start < end)' 'while (false)'
rule 'a failed move changes nothing' move.c \
	'm->count ? reca_io_error(io) : 0' '0'
