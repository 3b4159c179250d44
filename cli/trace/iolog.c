// SPDX-License-Identifier: GPL-2.0
/* fio's iolog: "FILE ACTION [OFFSET BYTES]", after a time in microseconds in version 3. */
#include "text.h"

enum action { READ, WRITE, SYNC, DATASYNC, TRIM, WAIT, ADD, OPEN, CLOSE, NR_ACTIONS };

static const char *const actions[NR_ACTIONS] = {
	"read", "write", "sync", "datasync", "trim", "wait", "add", "open", "close",
};

static const enum reca_op ops[] = { RECA_READ, RECA_WRITE, RECA_FLUSH, RECA_FLUSH, RECA_DISCARD };

static enum text_verdict parse_action(struct text_parser *parser, char **fields, int count,
				      struct trace_event *event)
{
	int action = count >= 2 ? find_word(actions, NR_ACTIONS, fields[1]) : -1;
	u64 offset = 0, bytes = 0;
	const char *fault;

	if (action < 0)
		return text_bad(parser, "expected a file, then an action such as read or write");
	if (action >= ADD)
		return TEXT_OTHER;
	if (action != SYNC && action != DATASYNC &&
	    (count != 4 || !text_whole(fields[2], 1, &offset) || !text_whole(fields[3], 1, &bytes)))
		return text_bad(parser, "expected an offset and a length after '%s'",
				actions[action]);
	if (action == WAIT) {
		parser->clock += offset * NSEC_PER_USEC;
		return TEXT_OTHER;
	}
	event->request.op = ops[action];
	event->request.time = parser->clock;
	FORMAT(event->volume, "%s", fields[0]);
	fault = trace_set_extent(&event->request, offset, bytes);
	return fault ? text_bad(parser, "%s", fault) : TEXT_REQUEST;
}

static enum text_verdict iolog_parse(struct text_parser *parser, char *line,
				     struct trace_event *event)
{
	char *fields[TEXT_MAX_FIELDS];
	int count;

	/* fio appends, so a file may have several of these. */
	if (!strcmp(line, "fio version 2 iolog") || !strcmp(line, "fio version 3 iolog")) {
		parser->version = line[strlen("fio version ")] - '0';
		return TEXT_OTHER;
	}
	if (!parser->version)
		return text_bad(parser, "expected 'fio version 2 iolog', or 3");
	count = text_split_words(line, fields);
	if (parser->version == 2)
		return parse_action(parser, fields, count, event);
	if (!count || !text_whole(fields[0], NSEC_PER_USEC, &parser->clock))
		return text_bad(parser, "expected a time first");
	return parse_action(parser, fields + 1, count - 1, event);
}

const struct text_format format_iolog = { .name = "iolog", .parse = iolog_parse };
