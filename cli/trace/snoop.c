// SPDX-License-Identifier: GPL-2.0
/*
 * What iosnoop of perf-tools prints, and biosnoop of bcc and libbpf-tools:
 *
 *	[STARTs] [ENDs] COMM PID TYPE DEV BLOCK BYTES LATms
 *	TIME(s) COMM PID DISK T SECTOR BYTES [P] [QUE(ms)] LAT(ms)
 *
 * A row is read from its end, since COMM may have spaces in it and grep may have taken the header.
 */
#include "text.h"

#define DIGITS		"0123456789"
#define BYTES_WIDTH	7	/* of biosnoop's column, and of the one after it */

/* One row's fields, in either format. */
struct row {
	const char *pid, *volume, *type, *sector, *bytes;
	char **comm;
	int comm_words;
};

static bool starts_with(const char *text, const char *start)
{
	return !strncmp(text, start, strlen(start));
}

/*
 * What the tools say before, among and after their rows. A process of such a name is followed by
 * padding.
 */
static bool is_remark(const char *line)
{
	static const char *const starts[] = {
		"Tracing block I/O", "Ending tracing", "WARNING: ", "Attaching ", "Attached ",
		"Possibly lost ", "Lost ", "lost ",
	};

	for (size_t i = 0; i < ARRAY_SIZE(starts); i++)
		if (starts_with(line, starts[i]) && !starts_with(line + strlen(starts[i]), "  "))
			return true;
	return !*line;
}

/* Returns 0 for a remark. A terminal shows the key that ended the tool. */
static int split_row(char *line, char **fields)
{
	line += starts_with(line, "^C") ? 2 : 0;
	return is_remark(line) ? 0 : text_split_words(line, fields);
}

static bool is_whole(const char *text)
{
	return *text && !text[strspn(text, DIGITS)];
}

static bool has_fraction(const char *text)
{
	u64 unused;

	return strchr(text, '.') && text_scaled(text + (*text == '-'), 1, &unused);
}

static bool is_type(const char *text)
{
	return strchr("RWDFN", *text) && !text[strspn(text, "RWDFNSMAEUB")];
}

/* The kernel gives this sector to a command that has none. */
static bool is_nowhere(const char *sector)
{
	return !strcmp(sector, "-1") || !strcmp(sector, "18446744073709551615");
}

/* Do the titles have these, one after another? */
static bool has_titles(char **fields, int count, const char *const *titles, int nr_titles)
{
	int found = 0;

	for (int i = 0; i < count && found < nr_titles; i++)
		found = strcmp(fields[i], titles[found]) != 0 ? 0 : found + 1;
	return found == nr_titles;
}

static enum text_verdict parse_row(struct text_parser *parser, const struct row *row,
				   struct trace_event *event)
{
	struct trace_request *request = &event->request;
	bool nowhere = is_nowhere(row->sector);
	u64 pid, offset = 0, bytes;
	const char *fault;

	if (!text_whole(row->pid, 1, &pid))
		return text_bad(parser, "bad process ID '%.40s'", row->pid);
	if (!nowhere && !text_whole(row->sector, 512, &offset))
		return text_bad(parser, "bad sector '%.40s'", row->sector);
	if (!text_whole(row->bytes, 1, &bytes))
		return text_bad(parser, "bad size '%.40s'", row->bytes);
	if (!text_rwbs(row->type, request) || (bytes && (nowhere || request->op == RECA_FLUSH)))
		return TEXT_INCOMPLETE;
	if (!bytes && !(request->flags & RECA_PREFLUSH))
		return TEXT_INCOMPLETE;
	if (!bytes)
		request->op = RECA_FLUSH;
	fault = trace_set_extent(request, bytes ? offset : 0, bytes);
	if (fault)
		return text_bad(parser, "%s", fault);
	request->stream = pid;
	event->process = text_join_words(row->comm, row->comm_words);
	FORMAT(event->volume, "%s", row->volume);
	return TEXT_REQUEST;
}

/* Turns MAJOR,MINOR into the name that blktrace's volumes have. */
static bool take_device(char *text)
{
	char *comma = text + strspn(text, DIGITS);

	if (comma == text || *comma != ',' || !is_whole(comma + 1))
		return false;
	*comma = ':';
	return true;
}

static enum text_verdict iosnoop_parse(struct text_parser *parser, char *line,
				       struct trace_event *event)
{
	static const char *const titles[] = { "COMM",  "PID",	"TYPE", "DEV",
					      "BLOCK", "BYTES", "LATms" };
	enum { PID, TYPE, DEV, BLOCK, BYTES, LATENCY, NR_LAST };
	char *fields[TEXT_MAX_FIELDS], **last, **comm = fields;
	int count = split_row(line, fields);

	if (!count)
		return TEXT_OTHER;
	if (has_titles(fields, count, titles, ARRAY_SIZE(titles))) {
		parser->titled = true;
		return TEXT_OTHER;
	}
	last = fields + max(count - NR_LAST, 0);
	if (last == fields || !is_type(last[TYPE]) || !take_device(last[DEV]) ||
	    !has_fraction(last[LATENCY]))
		return text_bad(parser,
				"expected [STARTs] [ENDs] COMM PID TYPE DEV BLOCK BYTES LATms");
	while (comm < fields + 2 && comm + 1 < last && has_fraction(*comm))
		comm++;
	if (comm > fields && !text_scaled(fields[0], NSEC_PER_SEC, &event->request.time))
		return text_bad(parser, "bad time '%.40s'", fields[0]);
	return parse_row(parser,
			 &(struct row){ last[PID], last[DEV], last[TYPE], last[BLOCK], last[BYTES],
					comm, last - comm },
			 event);
}

const struct text_format format_iosnoop = { .name = "iosnoop", .parse = iosnoop_parse };

static enum text_verdict biosnoop_header(struct text_parser *parser, char **fields, int count)
{
	static const char *const titles[] = { "COMM", "PID", "DISK", "T", "SECTOR", "BYTES" };

	parser->titled = true;
	parser->in_ms = !strcmp(fields[0], "TIME(ms)");
	if (has_titles(fields, count, titles, ARRAY_SIZE(titles)))
		return TEXT_OTHER;
	if (!has_titles(fields, count, &titles[4], 1))
		return text_bad(parser,
				"it has no SECTOR, which bpftrace's biosnoop.bt does not print; %s",
				"take the trace with bcc's biosnoop, or with blktrace");
	return text_bad(parser,
			"the columns must be in the order TIME COMM PID DISK T SECTOR BYTES");
}

/* A number, or the time of day as 13:04:59.120. */
static bool biosnoop_time(const struct text_parser *parser, char *text, u64 *time)
{
	u64 hours, minutes;

	if (strlen(text) < 8 || text[2] != ':' || text[5] != ':')
		return text_scaled(text, parser->in_ms ? NSEC_PER_SEC / 1000 : NSEC_PER_SEC, time);
	text[2] = '\0';
	text[5] = '\0';
	if (!text_whole(text, 3600 * NSEC_PER_SEC, &hours) ||
	    !text_whole(text + 3, 60 * NSEC_PER_SEC, &minutes) ||
	    !text_scaled(text + 6, NSEC_PER_SEC, time))
		return false;
	*time += hours + minutes;
	return true;
}

/* bcc prints no space after BYTES, so a size that fills the column runs into the next one. */
static bool cut_bytes(char *text)
{
	size_t digits = strspn(text, DIGITS);
	u64 bytes = 0;

	if (digits >= BYTES_WIDTH && text[digits] && strchr("SR?", text[digits]) &&
	    !text[digits + 1]) {
		text[digits] = '\0';
		return false;
	}
	for (size_t i = 0; text[digits] == '.' && i < digits && strlen(text + i) >= BYTES_WIDTH;
	     i++) {
		if (i >= BYTES_WIDTH && bytes % 512 == 0) {
			text[i] = '\0';
			return true;
		}
		bytes = bytes * 10 + text[i] - '0';
	}
	return false;
}

/*
 * Returns the place of T, or 0. Nothing after it is a letter followed by two numbers, the first
 * whole.
 */
static int find_type(char **fields, int count)
{
	for (int i = count - 3; i >= 3; i--)
		if (is_type(fields[i]) && (is_whole(fields[i + 1]) || is_nowhere(fields[i + 1])))
			return i;
	return 0;
}

static enum text_verdict biosnoop_parse(struct text_parser *parser, char *line,
					struct trace_event *event)
{
	char *fields[TEXT_MAX_FIELDS], **type;
	int count = split_row(line, fields), place;
	bool has_latency;

	if (!count)
		return TEXT_OTHER;
	if (starts_with(fields[0], "TIME") && !strcmp(fields[count - 1], "LAT(ms)") &&
	    find_word((const char *const *)fields, count, "COMM") > 0)
		return biosnoop_header(parser, fields, count);
	place = find_type(fields, count);
	type = fields + place;
	/* With no header, only the latency's fraction tells a row from one of FIU's. */
	has_latency = place &&
		      (cut_bytes(type[2]) ||
		       (place + 3 < count && (parser->titled || has_fraction(fields[count - 1]))));
	if (!has_latency)
		return text_bad(parser, "expected TIME COMM PID DISK T SECTOR BYTES [P] [QUE] LAT");
	if (!biosnoop_time(parser, fields[0], &event->request.time))
		return text_bad(parser, "bad time '%.40s'", fields[0]);
	/* The PID is next to T when the command went to no disk. */
	if (is_whole(type[-1]))
		return TEXT_INCOMPLETE;
	return parse_row(parser, &(struct row){ type[-2], type[-1], type[0], type[1], type[2],
						fields + 1, place - 3 }, event);
}

const struct text_format format_biosnoop = { .name = "biosnoop", .parse = biosnoop_parse };
