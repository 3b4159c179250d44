// SPDX-License-Identifier: GPL-2.0
#include <search.h>
#include <unistd.h>

#include "reca_types.h"
#include "meter.h"
#include "reca_format.h"
#include "scratch.h"
#include "spool.h"

#define PAGES_PER_WORD		64
#define METER_REQUESTS		16384
#define REPLAY_RECORDS		2048
/* Some traces are a little out of order. A longer step back is a new clock. */
#define MAX_DISORDER_NS		(2 * NSEC_PER_SEC)

struct record {
	u64 time, sector;
	u32 sectors, stream, volume;
	u16 op, flags;
};

struct loader {
	struct trace_sink sink;
	struct spool *spool;
	struct meter meter;
	void *volumes_by_name;
	struct spool_volume *last_volume;
	struct tally pages;	/* bitmaps of those touched */
	struct tally pids;	/* each one's place among the processes, plus one */
	struct tally formats;	/* those that were met, by the address of the name */
	const char *last_format;
	u64 time;
};

static int by_name(const void *a, const void *b)
{
	return strcmp(a, b);
}

static struct spool_volume *find_volume(struct loader *loader, const char *name)
{
	struct spool *spool = loader->spool;
	struct spool_volume *volume, **found;

	if (loader->last_volume && !strcmp(loader->last_volume->name, name))
		return loader->last_volume;
	found = tfind(name, &loader->volumes_by_name, by_name);
	if (found)
		return *found;
	if (spool->nr_volumes == SPOOL_MAX_VOLUMES)
		return NULL;
	volume = need_memory(calloc(1, sizeof(*volume)));
	FORMAT(volume->name, "%s", name);
	volume->index = spool->nr_volumes++;
	spool->volumes[volume->index] = volume;
	need_memory(tsearch(volume->name, &loader->volumes_by_name, by_name));
	return volume;
}

static void note_pages(struct loader *loader, u32 volume, const struct trace_request *r)
{
	u64 page = sectors_to_pages(r->sector),
		end = page + reca_pages_in(r->sector, r->sector + r->sectors);

	while (page < end) {
		u64 count = min(end - page, PAGES_PER_WORD - page % PAGES_PER_WORD);
		u64 mask = U64_MAX >> (PAGES_PER_WORD - count) << page % PAGES_PER_WORD;
		u64 *word = tally_at(&loader->pages,
				     (volume * RECA_MAX_DISK_PAGES + page) / PAGES_PER_WORD);

		loader->spool->footprint += (u64)__builtin_popcountll(mask & ~*word) *
					    RECA_PAGE_BYTES;
		*word |= mask;
		page += count;
	}
}

static void note_process(struct loader *loader, u32 pid, const char *name)
{
	struct spool *spool = loader->spool;
	u64 place = tally_get(&loader->pids, pid);

	if (!place && spool->nr_processes < SPOOL_MAX_PROCESSES) {
		place = ++spool->nr_processes;
		*tally_at(&loader->pids, pid) = place;
		spool->processes[place - 1].pid = pid;
		FORMAT(spool->processes[place - 1].name, "%s", name);
		make_printable(spool->processes[place - 1].name);
	}
	if (place)
		spool->processes[place - 1].requests++;
}

static void note_request(struct loader *loader, struct spool_volume *volume,
			 const struct trace_event *event)
{
	const struct trace_request *r = &event->request;
	struct spool *spool = loader->spool;

	volume->requests++;
	volume->sectors = max(volume->sectors, r->sector + r->sectors);
	spool->counts[r->op]++;
	spool->flushes += r->op == RECA_FLUSH || (r->flags & (RECA_PREFLUSH | RECA_FUA));
	if (r->op == RECA_READ || r->op == RECA_WRITE)
		note_pages(loader, volume->index, r);
	if (event->process)
		note_process(loader, r->stream, event->process);
	if (r->time > loader->time || loader->time - r->time > MAX_DISORDER_NS)
		loader->time = r->time;
	if (++spool->requests % METER_REQUESTS == 0)
		meter_show(&loader->meter, "reading", loader->sink.source->consumed,
			   loader->sink.source->size);
}

static void note_format(struct loader *loader)
{
	const char *format = loader->sink.format;
	struct spool *spool = loader->spool;

	if (format != loader->last_format && !(*tally_at(&loader->formats, (uintptr_t)format))++)
		append_word(spool->formats, sizeof(spool->formats), format);
	loader->last_format = format;
}

static enum status take(struct trace_sink *sink, const struct trace_event *event)
{
	struct loader *loader = container_of(sink, struct loader, sink);
	struct spool_volume *volume = find_volume(loader, event->volume);
	const struct trace_request *r = &event->request;
	struct spool *spool = loader->spool;
	struct record record;

	if (!volume)
		return fail("%s: more than the limit of %d volumes", sink->source->path,
			    SPOOL_MAX_VOLUMES);
	loader->last_volume = volume;
	note_format(loader);
	if ((!r->sectors && r->op != RECA_FLUSH) ||
	    (spool->only_volume && strcmp(spool->only_volume, volume->name) != 0))
		return STATUS_DONE;
	note_request(loader, volume, event);
	record = (struct record){ loader->time, r->sector, r->sectors, r->stream, volume->index,
				  r->op, r->flags };
	return fwrite_unlocked(&record, sizeof(record), 1, spool->file) ? STATUS_DONE :
									  scratch_failed();
}

static enum status open_spool(struct spool *spool)
{
	spool->file = scratch_open();
	if (!spool->file)
		return STATUS_FAILED;
	spool->volumes = need_memory(calloc(SPOOL_MAX_VOLUMES, sizeof(struct spool_volume *)));
	spool->processes = need_memory(calloc(SPOOL_MAX_PROCESSES, sizeof(*spool->processes)));
	return STATUS_DONE;
}

static enum status report_empty(const struct spool *spool)
{
	char names[256] = "";

	if (spool->skipped && !spool->nr_volumes)
		return fail("the trace has no reads or writes, only incomplete rows (%llu)",
			    spool->skipped);
	if (!spool->only_volume || !spool->nr_volumes)
		return fail("the trace has no reads or writes");
	for (u32 i = 0; i < spool->nr_volumes; i++)
		append_word(names, sizeof(names), spool->volumes[i]->name);
	return fail("the trace has no reads or writes on the volume '%s'; it has %s",
		    spool->only_volume, names);
}

static enum status lay_out_volumes(struct spool *spool)
{
	u64 at = 0;

	for (u32 i = 0; i < spool->nr_volumes; i++) {
		spool->volumes[i]->start = at;
		at += round_up(spool->volumes[i]->sectors, RECA_REGION_SECTORS);
	}
	spool->sectors = at;
	if (sectors_to_pages(at) > RECA_MAX_DISK_PAGES)
		return fail(
			"the volumes add up to more than the limit of 4 PiB; --volume picks one");
	return STATUS_DONE;
}

static int busiest_first(const void *a, const void *b)
{
	const struct spool_process *x = a, *y = b;

	if (x->requests != y->requests)
		return x->requests < y->requests ? 1 : -1;
	return (x->pid > y->pid) - (x->pid < y->pid);
}

static enum status read_files(struct loader *loader, char *const *paths, int count)
{
	struct spool *spool = loader->spool;

	for (int i = 0; i < count; i++) {
		/* The shell lists all of blktrace's files, and the first has brought the rest. */
		if (i && trace_came_with(&loader->sink, paths[i - 1], paths[i]))
			continue;
		if (trace_read(paths[i], spool->format, &loader->sink))
			return STATUS_FAILED;
	}
	return fflush(spool->file) ? scratch_failed() : STATUS_DONE;
}

static void keep_node(void *node)
{
}

enum status spool_load(struct spool *spool, char *const *paths, int count)
{
	struct loader loader = { .sink.take = take, .spool = spool };
	enum status status = open_spool(spool) ?: read_files(&loader, paths, count);

	meter_clear();
	tdestroy(loader.volumes_by_name, keep_node);
	tally_free(&loader.pages);
	tally_free(&loader.pids);
	tally_free(&loader.formats);
	spool->skipped = loader.sink.skipped;
	if (status)
		return status;
	for (u32 i = 0; i < spool->nr_volumes; i++)
		make_printable(spool->volumes[i]->name);
	qsort(spool->processes, spool->nr_processes, sizeof(*spool->processes), busiest_first);
	return spool->footprint ? lay_out_volumes(spool) : report_empty(spool);
}

void spool_free(struct spool *spool)
{
	for (u32 i = 0; i < spool->nr_volumes; i++)
		free(spool->volumes[i]);
	free(spool->volumes);
	free(spool->processes);
	if (spool->file)
		fclose(spool->file);
}

struct spool_cursor {
	const struct spool *spool;
	u64 at;
	struct record records[REPLAY_RECORDS];
};

struct spool_cursor *spool_cursor_new(const struct spool *spool)
{
	struct spool_cursor *cursor = need_memory(calloc(1, sizeof(*cursor)));

	cursor->spool = spool;
	return cursor;
}

bool spool_next(struct spool_cursor *cursor, struct trace_request *request, enum status *status)
{
	const struct spool *spool = cursor->spool;
	const struct record *r = &cursor->records[cursor->at % REPLAY_RECORDS];
	size_t bytes = min_t(u64, spool->requests - cursor->at, REPLAY_RECORDS) * sizeof(*r);

	if (!bytes)
		return false;
	if (r == cursor->records &&
	    pread(fileno(spool->file), cursor->records, bytes, cursor->at * sizeof(*r)) != bytes) {
		*status = fail("cannot read the temporary file in %s", scratch_dir());
		return false;
	}
	cursor->at++;
	*request = (struct trace_request){
		r->time,    spool->volumes[r->volume]->start + r->sector,
		r->sectors, r->stream,
		r->op,	    r->flags,
	};
	return true;
}

enum status spool_replay(const struct spool *spool,
			 enum status (*visit)(const struct trace_request *request, void *context),
			 void *context)
{
	struct spool_cursor *cursor = spool_cursor_new(spool);
	enum status status = STATUS_DONE;
	struct trace_request request;

	while (!status && spool_next(cursor, &request, &status))
		status = visit(&request, context) ? STATUS_FAILED : STATUS_DONE;
	free(cursor);
	return status;
}

const char *spool_process_name(const struct spool *spool, u32 pid)
{
	for (u32 i = 0; i < spool->nr_processes; i++)
		if (spool->processes[i].pid == pid)
			return spool->processes[i].name;
	return "";
}
