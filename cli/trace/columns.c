// SPDX-License-Identifier: GPL-2.0
/* The formats that are tables, with a request to a row. */
#include "text.h"

#define NONE	(-1)
#define DISKSIM_READ	1
#define DISKSIM_DEVICES	65536

enum op_style {
	OP_LETTER,
	OP_LETTER_OR_BLANK,
	OP_ONE_WRITES,
	OP_FLAGS,	/* DiskSim's, in hexadecimal */
};

/* Where a format keeps what, and in which units. */
struct layout {
	const char *columns;		/* for messages */
	int least, most;		/* of them */
	bool spaced;
	int time, op, offset, size, volume, subvolume, pid, process;
	u64 time_ns, offset_bytes, size_bytes;
	enum op_style op_style;
};

static bool parse_op(const struct layout *layout, const char *text, enum reca_op *op)
{
	char first = *text | 0x20;

	if (layout->op_style == OP_FLAGS) {
		char *end;

		*op = strtoull(text, &end, 16) & DISKSIM_READ ? RECA_READ : RECA_WRITE;
		return isxdigit((unsigned char)*text) && !*end && end - text <= 10;
	}
	if (layout->op_style == OP_ONE_WRITES) {
		*op = *text == '0' ? RECA_READ : RECA_WRITE;
		return (*text == '0' || *text == '1') && !text[1];
	}
	*op = first == 'r' ? RECA_READ : RECA_WRITE;
	return (first == 'r' || first == 'w') &&
	       (!text[1] || !strcasecmp(text, first == 'r' ? "read" : "write"));
}

static bool has_number(char **fields, int count)
{
	u64 unused;

	for (int i = 0; i < count; i++)
		if (text_scaled(fields[i], 1, &unused))
			return true;
	return false;
}

static bool names_size(const char *title)
{
	return strcasestr(title, "size") || strcasestr(title, "len");
}

/* Columns go by place. Offset and size swapped would parse all the same. */
static enum text_verdict check_header(struct text_parser *parser, char **fields, int count)
{
	const struct layout *layout = parser->format->layout;

	if (count >= layout->least && names_size(fields[layout->offset]))
		return text_bad(parser, "the columns must be in the order %s", layout->columns);
	if (parser->begun && count < layout->least)
		return text_bad(parser, "expected %s", layout->columns);
	return TEXT_OTHER;
}

/* A process's name may have spaces in it. */
static int join_process(const struct layout *layout, char **fields, int count)
{
	char **rest = fields + layout->process + 1;
	enum reca_op op;

	while (count > layout->least && !parse_op(layout, fields[layout->op], &op)) {
		text_join_words(rest - 1, 2);
		memmove(rest, rest + 1, (fields + --count - rest) * sizeof(*rest));
	}
	return count;
}

static void name_volume(const struct layout *layout, char **fields, char *volume)
{
	const size_t half = TRACE_NAME_SIZE / 2 - 1;
	const char *part = fields[layout->volume];

	volume = mempcpy(volume, part, strnlen(part, half));
	if (layout->subvolume != NONE) {
		part = fields[layout->subvolume];
		*volume++ = ':';
		volume = mempcpy(volume, part, strnlen(part, half));
	}
	*volume = '\0';
}

/*
 * Five bare numbers could be anything. Tencent's start with a date, and have 0 or 1 for DiskSim's
 * size.
 */
static bool is_doubtful(const struct layout *layout, const struct trace_event *event)
{
	u64 device;

	if (layout->op_style == OP_FLAGS)
		return event->request.sectors <= 1 || !text_whole(event->volume, 1, &device) ||
		       device >= DISKSIM_DEVICES;
	return layout->op_style == OP_ONE_WRITES &&
	       event->request.time < NSEC_PER_SEC * NSEC_PER_SEC;
}

static enum text_verdict parse_fields(struct text_parser *parser, char **fields,
				      struct trace_event *event)
{
	const struct layout *layout = parser->format->layout;
	struct trace_request *request = &event->request;
	bool blank = layout->op_style == OP_LETTER_OR_BLANK && !*fields[layout->op];
	u64 offset, bytes, pid = 0;
	const char *fault;

	if (!text_scaled(fields[layout->time], layout->time_ns, &request->time))
		return text_bad(parser, "bad time '%.40s'", fields[layout->time]);
	if (!blank && !parse_op(layout, fields[layout->op], &request->op))
		return text_bad(parser, "'%.40s' is neither a read nor a write",
				fields[layout->op]);
	if (!text_whole(fields[layout->offset], layout->offset_bytes, &offset))
		return text_bad(parser, "bad offset '%.40s'", fields[layout->offset]);
	if (!text_whole(fields[layout->size], layout->size_bytes, &bytes))
		return text_bad(parser, "bad size '%.40s'", fields[layout->size]);
	if (layout->pid != NONE && !text_whole(fields[layout->pid], 1, &pid))
		return text_bad(parser, "bad process ID '%.40s'", fields[layout->pid]);
	if (blank)
		return TEXT_INCOMPLETE;
	fault = trace_set_extent(request, offset, bytes);
	if (fault)
		return text_bad(parser, "%s", fault);
	request->stream = pid;
	event->process = layout->process != NONE ? fields[layout->process] : NULL;
	name_volume(layout, fields, event->volume);
	return is_doubtful(layout, event) ? TEXT_DOUBTFUL : TEXT_REQUEST;
}

static enum text_verdict parse_row(struct text_parser *parser, char *line,
				   struct trace_event *event)
{
	const struct layout *layout = parser->format->layout;
	char *fields[TEXT_MAX_FIELDS];
	int count = layout->spaced ? text_split_words(line, fields) :
				     text_split_cells(line, fields);

	if (!count)
		return TEXT_OTHER;
	if (!has_number(fields, count))
		return check_header(parser, fields, count);
	if (layout->process != NONE)
		count = join_process(layout, fields, count);
	if (count < layout->least || count > layout->most)
		return text_bad(parser, "it has %d fields; expected %s", count, layout->columns);
	return parse_fields(parser, fields, event);
}

#define TABLE(id, ...)								\
	const struct text_format format_##id = {				\
		.name = #id,							\
		.parse = parse_row,						\
		.layout = &(const struct layout){ __VA_ARGS__ },		\
	}

TABLE(msr,
	.columns = "ticks,host,disk,Read|Write,offset,bytes,response", .least = 7, .most = 7,
	.time = 0, .volume = 1, .subvolume = 2, .op = 3, .offset = 4, .size = 5,
	.pid = NONE, .process = NONE, .time_ns = 100, .offset_bytes = 1, .size_bytes = 1);

/* The Storage Performance Council lets a row have more fields. */
TABLE(spc,
	.columns = "volume,sector,bytes,r|w,seconds", .least = 5, .most = TEXT_MAX_FIELDS,
	.volume = 0, .offset = 1, .size = 2, .op = 3, .time = 4, .subvolume = NONE, .pid = NONE,
	.process = NONE, .time_ns = NSEC_PER_SEC, .offset_bytes = 512, .size_bytes = 1);

TABLE(fiu,
	.columns = "ns pid process sector sectors R|W major minor hash", .least = 8, .most = 9,
	.time = 0, .pid = 1, .process = 2, .offset = 3, .size = 4, .op = 5, .volume = 6,
	.subvolume = 7, .spaced = true, .time_ns = 1, .offset_bytes = 512, .size_bytes = 512);

TABLE(tencent,
	.columns = "seconds,sector,sectors,0|1,volume", .least = 5, .most = 5,
	.time = 0, .offset = 1, .size = 2, .op = 3, .volume = 4, .subvolume = NONE,
	.pid = NONE, .process = NONE, .op_style = OP_ONE_WRITES,
	.time_ns = NSEC_PER_SEC, .offset_bytes = 512, .size_bytes = 512);

TABLE(alibaba,
	.columns = "volume,R|W,offset,bytes,microseconds", .least = 5, .most = 5,
	.volume = 0, .op = 1, .offset = 2, .size = 3, .time = 4, .subvolume = NONE,
	.pid = NONE, .process = NONE, .time_ns = NSEC_PER_USEC, .offset_bytes = 1, .size_bytes = 1);

/* The type is blank where the capture missed the response. */
TABLE(systor,
	.columns = "seconds,response,R|W,volume,offset,bytes", .least = 6, .most = 6,
	.time = 0, .op = 2, .volume = 3, .offset = 4, .size = 5, .subvolume = NONE,
	.op_style = OP_LETTER_OR_BLANK,
	.pid = NONE, .process = NONE, .time_ns = NSEC_PER_SEC, .offset_bytes = 1, .size_bytes = 1);

TABLE(disksim,
	.columns = "milliseconds device sector sectors flags", .least = 5, .most = 5,
	.time = 0, .volume = 1, .offset = 2, .size = 3, .op = 4, .subvolume = NONE,
	.pid = NONE, .process = NONE, .spaced = true, .op_style = OP_FLAGS,
	.time_ns = NSEC_PER_SEC / 1000, .offset_bytes = 512, .size_bytes = 512);
