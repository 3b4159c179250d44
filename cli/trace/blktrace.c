// SPDX-License-Identifier: GPL-2.0
/* blktrace's binary files. It writes one for each CPU, and they are merged by time. */
#include <byteswap.h>
#include <glob.h>
#include <linux/blktrace_api.h>

#include "reader.h"
#include "tally.h"

#define INFIX		".blktrace."
#define MAGIC		(BLK_IO_TRACE_MAGIC | BLK_IO_TRACE_VERSION)
#define ACTION_MASK	0xff
#define COMM_SIZE	16
#define MAX_PROCESSES	65536

/* One CPU's file, at its next record. */
struct lane {
	struct source *source;
	struct blk_io_trace record;
	char comm[COMM_SIZE + 1];
	u64 number;
	bool ended;
};

struct merge {
	struct lane *lanes;
	size_t count;
	enum trace_stage stage;
	struct tally pids;	/* each one's place among the names, plus one */
	char (*names)[COMM_SIZE + 1];
};

static const u32 actions[] = {
	[STAGE_NONE] = __BLK_TA_ISSUE, [STAGE_COMPLETED] = __BLK_TA_COMPLETE,
	[STAGE_ISSUED] = __BLK_TA_ISSUE, [STAGE_QUEUED] = __BLK_TA_QUEUE,
};

static bool decode(const char *at, const char *end, struct blk_io_trace *r)
{
	if (end - at < (ssize_t)sizeof(*r))
		return false;
	memcpy(r, at, sizeof(*r));
	if (r->magic == bswap_32(MAGIC)) {
		r->magic = MAGIC;
		r->time = bswap_64(r->time);
		r->sector = bswap_64(r->sector);
		r->bytes = bswap_32(r->bytes);
		r->action = bswap_32(r->action);
		r->pid = bswap_32(r->pid);
		r->device = bswap_32(r->device);
		r->pdu_len = bswap_16(r->pdu_len);
	}
	return r->magic == MAGIC && end - at >= (ssize_t)sizeof(*r) + r->pdu_len;
}

bool trace_is_blktrace(const struct source *source)
{
	struct blk_io_trace record;

	return decode(source->at, source->end, &record);
}

static bool is_action(const struct blk_io_trace *r, u32 action)
{
	return !(r->action & BLK_TC_ACT(BLK_TC_NOTIFY | BLK_TC_PC)) &&
	       (r->action & ACTION_MASK) == action;
}

static void note_stages(struct merge *merge, const struct source *source)
{
	struct blk_io_trace r;

	for (const char *at = source->at; decode(at, source->end, &r); at += sizeof(r) + r.pdu_len)
		for (enum trace_stage stage = STAGE_QUEUED; stage > merge->stage; stage--)
			if (is_action(&r, actions[stage]))
				merge->stage = stage;
}

static enum status advance(struct lane *lane)
{
	struct source *source = lane->source;
	struct blk_io_trace *r = &lane->record;
	size_t skip;

	if (!decode(source->at, source->end, r) && source_fill(source))
		return STATUS_FAILED;
	lane->number++;
	lane->ended = !source_left(source);
	if (lane->ended)
		return STATUS_DONE;
	if (!decode(source->at, source->end, r))
		return fail("%s: record %llu is cut short, or is not of blktrace version %d",
			    source->path, lane->number, BLK_IO_TRACE_VERSION);
	source->at += sizeof(*r);
	skip = r->action & __BLK_TN_CGROUP ? min_t(size_t, sizeof(u64), r->pdu_len) : 0;
	memset(lane->comm, 0, sizeof(lane->comm));
	memcpy(lane->comm, source->at + skip, min_t(size_t, r->pdu_len - skip, COMM_SIZE));
	source->at += r->pdu_len;
	return STATUS_DONE;
}

static void note_process(struct merge *merge, const struct lane *lane)
{
	u64 *place;

	if (merge->pids.count == MAX_PROCESSES)
		return;
	place = tally_at(&merge->pids, lane->record.pid);
	*place = *place ?: merge->pids.count;
	memcpy(merge->names[*place - 1], lane->comm, sizeof(lane->comm));
}

static enum status pass_on(struct merge *merge, const struct lane *lane, struct trace_sink *sink)
{
	const struct blk_io_trace *r = &lane->record;
	u32 kinds = r->action >> BLK_TC_SHIFT;
	/* A completion has the PID of whatever it interrupted. */
	bool has_pid = merge->stage != STAGE_COMPLETED;
	u64 place = has_pid ? tally_get(&merge->pids, r->pid) : 0;
	struct trace_event event = {
		.request.time = r->time,
		.request.stream = has_pid ? r->pid : 0,
		.request.op = !r->bytes ? RECA_FLUSH : kinds & BLK_TC_DISCARD ? RECA_DISCARD :
			      kinds & BLK_TC_WRITE ? RECA_WRITE : RECA_READ,
		.request.flags = (kinds & BLK_TC_FLUSH ? RECA_PREFLUSH : 0) |
				 (kinds & BLK_TC_FUA ? RECA_FUA : 0) |
				 (kinds & BLK_TC_META ? RECA_META : 0),
		.process = place ? merge->names[place - 1] : NULL,
	};
	u64 sector = r->bytes ? min_t(u64, r->sector, U64_MAX >> SECTOR_SHIFT) : 0;
	const char *fault = trace_set_extent(&event.request, sector << SECTOR_SHIFT, r->bytes);

	if (fault)
		return fail("%s: record %llu: %s", lane->source->path, lane->number, fault);
	if (!r->bytes && !(kinds & BLK_TC_FLUSH))
		return STATUS_DONE;
	/* The kernel's own layout of a device number. */
	FORMAT(event.volume, "%u:%u", r->device >> 20, r->device & 0xfffff);
	return sink->take(sink, &event);
}

static struct lane *earliest(struct merge *merge)
{
	struct lane *first = NULL;

	for (struct lane *lane = merge->lanes; lane < merge->lanes + merge->count; lane++)
		if (!lane->ended && (!first || lane->record.time < first->record.time))
			first = lane;
	return first;
}

static enum status read_merged(struct merge *merge, struct trace_sink *sink)
{
	struct lane *lane;

	for (size_t i = 0; i < merge->count; i++) {
		note_stages(merge, merge->lanes[i].source);
		if (advance(&merge->lanes[i]))
			return STATUS_FAILED;
	}
	while ((lane = earliest(merge))) {
		if ((lane->record.action & ~__BLK_TN_CGROUP) == BLK_TN_PROCESS)
			note_process(merge, lane);
		else if (is_action(&lane->record, actions[merge->stage]) &&
			 pass_on(merge, lane, sink))
			return STATUS_FAILED;
		if (advance(lane))
			return STATUS_FAILED;
	}
	return STATUS_DONE;
}

/* Up to the CPU's number, or 0 if the name is not blktrace's. */
static size_t stem_length(const char *path)
{
	const char *infix = strstr(basename(path), INFIX);

	return infix && isdigit((unsigned char)infix[strlen(INFIX)]) ?
		       infix - path + strlen(INFIX) :
		       0;
}

static const char *after_cpu(const char *path)
{
	path += stem_length(path);
	return path + strspn(path, "0123456789");
}

bool trace_siblings(const char *a, const char *b)
{
	return stem_length(a) && stem_length(a) == stem_length(b) &&
	       !strncmp(a, b, stem_length(a)) && !strcmp(after_cpu(a), after_cpu(b));
}

static void find_siblings(const char *path, glob_t *found)
{
	char pattern[2 * PATH_MAX + 2], *out = pattern;

	if (!stem_length(path) || stem_length(path) > PATH_MAX)
		return;
	for (size_t i = 0; i < stem_length(path); i++) {
		if (strchr("*?[\\", path[i]))
			*out++ = '\\';
		*out++ = path[i];
	}
	memcpy(out, "*", sizeof("*"));
	glob(pattern, 0, NULL, found);
}

static enum status open_lanes(struct merge *merge, struct source *first, const glob_t *siblings,
			      const struct bundle *bundle)
{
	size_t count = bundle ? bundle->count : siblings->gl_pathc;

	merge->lanes = need_memory(calloc(count + 1, sizeof(*merge->lanes)));
	merge->lanes[merge->count++].source = first;
	for (size_t i = 0; i < count; i++) {
		const char *path = bundle ? bundle->members[i].path : siblings->gl_pathv[i];
		struct source *source;

		if (!strcmp(path, first->path) || !trace_siblings(path, first->path))
			continue;
		source = bundle ? bundle_open(bundle, &bundle->members[i]) : source_open(path);
		if (!source)
			return STATUS_FAILED;
		merge->lanes[merge->count++].source = source;
	}
	return STATUS_DONE;
}

enum status trace_read_blktrace(struct source *source, const struct bundle *bundle,
				struct trace_sink *sink)
{
	struct merge merge = { .names = need_memory(calloc(MAX_PROCESSES, sizeof(*merge.names))) };
	glob_t siblings = {};
	enum status status;

	if (!bundle)
		find_siblings(source->path, &siblings);
	status = open_lanes(&merge, source, &siblings, bundle) ?: read_merged(&merge, sink);
	for (size_t i = 0; i < merge.count; i++)
		source_close(merge.lanes[i].source);
	globfree(&siblings);
	tally_free(&merge.pids);
	free(merge.names);
	free(merge.lanes);
	return status;
}
