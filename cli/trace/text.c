// SPDX-License-Identifier: GPL-2.0
/* Takes a text trace line by line, after telling its format from the first of them. */
#include "text.h"

#define UTF8_BOM	"\xef\xbb\xbf"
#define SAMPLE_LINES	1000

const struct text_format *const text_formats[] = {
	&format_msr, &format_spc, &format_fiu, &format_tencent, &format_alibaba, &format_systor,
	&format_disksim, &format_blkparse, &format_iolog, &format_iosnoop, &format_biosnoop, NULL
};

const struct text_format *text_format_named(const char *name)
{
	const struct text_format *const *row = text_formats;

	while (*row && strcasecmp((*row)->name, name) != 0)
		row++;
	return *row;
}

/* Copies the line at *@at, cut to one byte over the limit, and moves on. Returns its length. */
static size_t take_line(char **at, char *end, char line[TEXT_MAX_LINE + 2])
{
	size_t room = min_t(size_t, end - *at, TEXT_MAX_LINE + 1);
	char *stop = memchr(*at, '\n', room) ?: *at + room;
	size_t length;

	stop = memchr(*at, '\r', stop - *at) ?: stop;
	length = stop - *at;
	memcpy(line, *at, length);
	line[length] = '\0';
	stop += stop < end && *stop == '\r';
	*at = stop + (stop < end && *stop == '\n');
	return length;
}

/* A byte-order mark may be on any line, as files are joined end to end. */
static char *bare_line(char *line)
{
	return trim(line + (strncmp(line, UTF8_BOM, 3) != 0 ? 0 : 3));
}

static enum text_verdict parse_line(struct text_parser *parser, char *line, size_t length,
				    struct trace_event *event)
{
	enum text_verdict verdict;

	if (length > TEXT_MAX_LINE)
		return text_bad(parser, "the line is longer than the limit of %d bytes",
				TEXT_MAX_LINE);
	if (strlen(line) != length)
		return text_bad(parser, "the line has a NUL in it");
	line = bare_line(line);
	/* Not any '#', which is also how a spreadsheet's errors start. */
	if (!*line || (*line == '#' && strchr(" \t#", line[1])))
		return TEXT_OTHER;
	event->request = (struct trace_request){};
	event->process = NULL;
	verdict = parser->format->parse(parser, line, event);
	parser->begun |= verdict > TEXT_OTHER;
	return verdict;
}

static void parser_init(struct text_parser *parser, const struct text_format *format,
			const struct source *source)
{
	char line[TEXT_MAX_LINE + 2], *at = source->at;

	*parser = (struct text_parser){ .format = format };
	for (bool more = format->peek; more && at < source->end;) {
		take_line(&at, source->end, line);
		more = format->peek(parser, bare_line(line));
	}
}

/* How many of the first lines are requests in @format. @doubtful counts those that may be. */
static int count_requests(const struct text_format *format, const struct source *source,
			  int *doubtful)
{
	char line[TEXT_MAX_LINE + 2], *at = source->at;
	struct text_parser parser;
	struct trace_event event;
	int count = 0;

	parser_init(&parser, format, source);
	for (int i = 0; i < SAMPLE_LINES && at < source->end; i++) {
		size_t length = take_line(&at, source->end, line);
		enum text_verdict verdict = parse_line(&parser, line, length, &event);

		count += verdict == TEXT_REQUEST || verdict == TEXT_INCOMPLETE;
		*doubtful += verdict == TEXT_DOUBTFUL;
	}
	return parser.titled ? SAMPLE_LINES + 1 : count;
}

bool trace_is_text(const struct source *source, const char *name)
{
	int doubtful = 0;

	for (const struct text_format *const *row = text_formats; *row; row++)
		if ((!name || *row == text_format_named(name)) &&
		    (count_requests(*row, source, &doubtful) || doubtful))
			return true;
	return false;
}

/* By the most lines that fit, so that a bad one among them is reported as just that. */
static const struct text_format *recognise(const struct source *source)
{
	const struct text_format *best = NULL;
	char rivals[256] = "", choices[256];
	int most = 1, ties = 0;

	for (const struct text_format *const *row = text_formats; *row; row++) {
		int doubtful = 0, count = count_requests(*row, source, &doubtful);
		int score = 2 * count + doubtful;

		if (score < most)
			continue;
		if (score > most) {
			*rivals = '\0';
			ties = 0;
		}
		most = score;
		ties += count ? 1 : 2;
		best = *row;
		append_word(rivals, sizeof(rivals), best->name);
	}
	if (ties == 1)
		return best;
	trace_format_known("", choices, sizeof(choices));
	if (ties)
		fail("%s: the format is ambiguous (it could be %s); say which with --format",
		     source->path, rivals);
	else
		fail("%s: no request of a known format is in it; --format (%s) shows what is wrong",
		     source->path, choices);
	return NULL;
}

static enum status check_encoding(const struct source *source)
{
	size_t start = min_t(size_t, source_left(source), 64);

	if (!start)
		return fail("%s is empty", source->path);
	if (memchr(source->at, '\0', start))
		return fail(
			"%s is not a trace: it is not UTF-8 or UTF-16 text, blktrace's, a tar or a zip",
			source->path);
	return STATUS_DONE;
}

static enum status read_lines(struct source *source, const struct text_format *format,
			      struct trace_sink *sink)
{
	char line[TEXT_MAX_LINE + 2];
	struct text_parser parser;
	struct trace_event event;

	parser_init(&parser, format, source);
	sink->format = format->name;
	for (u64 number = 1;; number++) {
		enum text_verdict verdict;
		size_t length;

		if (source_left(source) < sizeof(line) && source_fill(source))
			return STATUS_FAILED;
		if (!source_left(source))
			return STATUS_DONE;
		length = take_line(&source->at, source->end, line);
		verdict = parse_line(&parser, line, length, &event);
		if (verdict == TEXT_BAD)
			return fail("%s:%llu: %s (reading it as %s)", source->path, number,
				    make_printable(parser.why), format->name);
		sink->skipped += verdict == TEXT_INCOMPLETE;
		if (verdict > TEXT_INCOMPLETE && sink->take(sink, &event))
			return STATUS_FAILED;
	}
}

enum status trace_read_text(struct source *source, const char *name, struct trace_sink *sink)
{
	enum status status = check_encoding(source);

	if (!status) {
		const struct text_format *format = name ? text_format_named(name) :
							  recognise(source);

		status = format ? read_lines(source, format, sink) : STATUS_FAILED;
	}
	source_close(source);
	return status;
}
