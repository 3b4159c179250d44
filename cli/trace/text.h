/* SPDX-License-Identifier: GPL-2.0 */
/* Traces with a request to a line. To add a format, write its parser and list it in text.c. */
#ifndef RECA_TRACE_TEXT_H
#define RECA_TRACE_TEXT_H

#include "reader.h"

#define TEXT_MAX_LINE	4096
#define TEXT_MAX_FIELDS	32

enum text_verdict {
	TEXT_BAD,		/* and the parser says why */
	TEXT_OTHER,		/* it belongs to the format, but is no request */
	TEXT_INCOMPLETE,	/* a row that the format allows, but that cannot be replayed */
	TEXT_DOUBTFUL,		/* a request, though too odd to tell the format by */
	TEXT_REQUEST,
};

struct text_parser {
	const struct text_format *format;
	char why[REASON_SIZE];
	bool begun;		/* there has been a request */
	bool titled;		/* there has been a header that no other format has */
	int version;		/* iolog */
	u64 clock;		/* iolog */
	bool in_summary;	/* blkparse */
	enum trace_stage stage;	/* blkparse */
	bool in_ms;		/* biosnoop */
};

struct text_format {
	const char *name;
	/* @line is trimmed and not blank, and may be cut up. */
	enum text_verdict (*parse)(struct text_parser *parser, char *line,
				   struct trace_event *event);
	/*
	 * Optional: a first look at the lines that start the trace, for as long as it returns true.
	 */
	bool (*peek)(struct text_parser *parser, char *line);
	const struct layout *layout;
};

extern const struct text_format format_msr, format_spc, format_fiu, format_tencent, format_alibaba,
	format_systor, format_disksim, format_blkparse, format_iolog, format_iosnoop,
	format_biosnoop;
extern const struct text_format *const text_formats[];	/* ends with NULL */

const struct text_format *text_format_named(const char *name);

/* From fields.c. Both cut @line up, and return how many fields it has, up to the limit. */
int text_split_words(char *line, char *fields[TEXT_MAX_FIELDS]);
int text_split_cells(char *line, char *fields[TEXT_MAX_FIELDS]);

/* Makes one text again of neighbouring words. */
const char *text_join_words(char **words, int count);

/* A decimal number, perhaps with a fraction, times @unit. */
bool text_scaled(const char *text, u64 unit, u64 *value);
/* The same with no fraction. */
bool text_whole(const char *text, u64 unit, u64 *value);

/*
 * The kernel's letters for a request, such as FWS. Returns false for a command that moves no
 * blocks.
 */
bool text_rwbs(const char *rwbs, struct trace_request *request);

/* Returns TEXT_BAD. */
PRINTF_LIKE(2) enum text_verdict text_bad(struct text_parser *parser, const char *format, ...);

#endif
