// SPDX-License-Identifier: GPL-2.0
/*
 * blkparse's default output:
 *
 *	8,0  1  7  0.013359202  4020  Q  RS  286720 + 128  [java]
 */
#include "text.h"

enum { DEVICE, CPU, SEQUENCE, TIME, PID, ACTION, RWBS, SECTOR, PLUS, SECTORS, NR_FIELDS };

static const char *const actions[] = {
	[STAGE_NONE] = "D", [STAGE_COMPLETED] = "C", [STAGE_ISSUED] = "D", [STAGE_QUEUED] = "Q",
};

static bool is_event(const char *line)
{
	size_t digits = strspn(line, "0123456789");

	return digits && line[digits] == ',' && isdigit((unsigned char)line[digits + 1]);
}

/* A trace that was taken with "-a issue" or "-a complete" has no queueing in it. */
static bool blkparse_peek(struct text_parser *parser, char *line)
{
	char *fields[TEXT_MAX_FIELDS];

	if (is_event(line) && text_split_words(line, fields) > RWBS)
		for (enum trace_stage stage = STAGE_QUEUED; stage > parser->stage; stage--)
			if (!strcmp(fields[ACTION], actions[stage]))
				parser->stage = stage;
	return parser->stage != STAGE_QUEUED;
}

static enum text_verdict parse_prose(struct text_parser *parser, const char *line)
{
	if (!strncmp(line, "CPU", 3) || !strncmp(line, "Total (", 7) ||
	    !strncmp(line, "Throughput (", 12))
		parser->in_summary = true;
	if (parser->in_summary || !strncmp(line, "Input file ", 11) ||
	    (!parser->begun && !strpbrk(line, "0123456789")))
		return TEXT_OTHER;
	return text_bad(parser, "expected an event, starting with MAJOR,MINOR");
}

/* Cuts "[name]" off the end of the line. The name may hold anything. */
static const char *take_process(char *line)
{
	char *open = strchr(line, '['), *close = strrchr(line, ']');

	if (!open || close < open)
		return NULL;
	*open = '\0';
	*close = '\0';
	return open + 1;
}

static enum text_verdict parse_extent(struct text_parser *parser, char **fields, int count,
				      struct trace_request *request)
{
	u64 offset = 0, bytes = 0;
	const char *fault;

	if (count >= NR_FIELDS && !strcmp(fields[PLUS], "+")) {
		if (!text_whole(fields[SECTOR], 512, &offset) ||
		    !text_whole(fields[SECTORS], 512, &bytes))
			return text_bad(parser, "expected SECTOR + COUNT");
	}
	if (bytes && request->op == RECA_FLUSH)
		return text_bad(parser, "sectors are named, but no R, W or D");
	if (!bytes)
		request->op = RECA_FLUSH;
	fault = trace_set_extent(request, offset, bytes);
	if (fault)
		return text_bad(parser, "%s", fault);
	return bytes || (request->flags & RECA_PREFLUSH) ? TEXT_REQUEST : TEXT_OTHER;
}

static enum text_verdict blkparse_parse(struct text_parser *parser, char *line,
					struct trace_event *event)
{
	char *fields[TEXT_MAX_FIELDS];
	int count;
	u64 pid;

	if (!is_event(line))
		return parse_prose(parser, line);
	parser->in_summary = false;
	event->process = take_process(line);
	count = text_split_words(line, fields);
	if (count <= RWBS || !text_scaled(fields[TIME], NSEC_PER_SEC, &event->request.time) ||
	    !text_whole(fields[PID], 1, &pid))
		return text_bad(parser, "expected MAJOR,MINOR CPU SEQUENCE TIME PID ACTION RWBS");
	if (strcmp(fields[ACTION], actions[parser->stage]) != 0 ||
	    !text_rwbs(fields[RWBS], &event->request))
		return TEXT_OTHER;
	if (!event->process)
		return text_bad(parser, "the line is cut short: it has no [process]");
	/*
	 * A completion has an error number in the brackets, and the PID of whatever it interrupted.
	 */
	if (parser->stage == STAGE_COMPLETED)
		event->process = NULL;
	else
		event->request.stream = pid;
	*strchr(fields[DEVICE], ',') = ':';
	FORMAT(event->volume, "%s", fields[DEVICE]);
	return parse_extent(parser, fields, count, &event->request);
}

const struct text_format format_blkparse = {
	.name = "blkparse",
	.parse = blkparse_parse,
	.peek = blkparse_peek,
};
