// SPDX-License-Identifier: GPL-2.0
/* Cutting a line up, and reading its numbers. */
#include "text.h"

static bool is_blank(char c)
{
	return c == ' ' || c == '\t';
}

static bool is_digit(char c)
{
	return c >= '0' && c <= '9';
}

int text_split_words(char *line, char *fields[TEXT_MAX_FIELDS])
{
	int count = 0;

	for (char *c = line; count < TEXT_MAX_FIELDS; *c++ = '\0') {
		while (is_blank(*c))
			c++;
		if (*c)
			fields[count++] = c;
		while (*c && !is_blank(*c))
			c++;
		if (!*c)
			break;
	}
	return count;
}

const char *text_join_words(char **words, int count)
{
	for (int i = 1; i < count; i++) {
		char *gap = strchr(words[i - 1], '\0');

		memset(gap, ' ', words[i] - gap);
	}
	return count ? words[0] : "";
}

static char *strip_cell(char *start, char *end)
{
	while (start < end && (*start == ' ' || *start == '"'))
		start++;
	while (start < end && (end[-1] == ' ' || end[-1] == '"'))
		end--;
	*end = '\0';
	return start;
}

/* The first comma, semicolon or tab says which of them parts the cells. */
int text_split_cells(char *line, char *fields[TEXT_MAX_FIELDS])
{
	char separator = line[strcspn(line, ",;\t")];
	bool more = true;
	int count = 0;

	for (char *c = line; more && count < TEXT_MAX_FIELDS; c++) {
		bool quoted = false;
		char *start = c;

		for (; *c && (quoted || *c != separator); c++)
			quoted ^= *c == '"';
		more = *c;
		fields[count++] = strip_cell(start, c);
	}
	while (count && !*fields[count - 1])
		count--;
	return count;
}

static const char *take_digits(const char *text, u64 unit, u64 *value)
{
	u64 n = 0;

	if (!is_digit(*text))
		return NULL;
	for (; is_digit(*text); text++)
		if (__builtin_mul_overflow(n, 10, &n) || __builtin_add_overflow(n, *text - '0', &n))
			return NULL;
	return __builtin_mul_overflow(n, unit, value) ? NULL : text;
}

bool text_whole(const char *text, u64 unit, u64 *value)
{
	text = take_digits(text, unit, value);
	/* Data frames write whole numbers so. */
	return text && (!*text || !strcmp(text, ".0"));
}

bool text_scaled(const char *text, u64 unit, u64 *value)
{
	text = take_digits(text, unit, value);
	if (text && *text == '.') {
		for (text++; is_digit(*text); text++) {
			unit /= 10;
			*value += unit * (*text - '0');
		}
	}
	return text && !*text;
}

bool text_rwbs(const char *rwbs, struct trace_request *request)
{
	if (*rwbs == 'F') {
		request->flags |= RECA_PREFLUSH;
		rwbs++;
	}
	request->op = *rwbs == 'R' ? RECA_READ : *rwbs == 'W' ? RECA_WRITE :
		      *rwbs == 'D' ? RECA_DISCARD : RECA_FLUSH;
	if (strchr(rwbs, 'F'))
		request->flags |= RECA_FUA;
	if (strchr(rwbs, 'M'))
		request->flags |= RECA_META;
	return request->op != RECA_FLUSH || (request->flags & RECA_PREFLUSH);
}

enum text_verdict text_bad(struct text_parser *parser, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vsnprintf(parser->why, sizeof(parser->why), format, args);
	va_end(args);
	return TEXT_BAD;
}
