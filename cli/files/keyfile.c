// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <stdarg.h>

#include "keyfile.h"

#define UTF8_BOM	"\xef\xbb\xbf"

int keyfile_error(struct keyfile *file, const char *format, ...)
{
	char cause[REASON_SIZE];
	va_list args;

	va_start(args, format);
	vsnprintf(cause, sizeof(cause), format, args);
	va_end(args);
	if (file->line)
		FORMAT(file->error, "%s:%u: %s", file->path, file->line, cause);
	else
		FORMAT(file->error, "%s: %s", file->path, cause);
	return -EINVAL;
}

int keyfile_once(struct keyfile *file, uint64_t *seen, int index, const char *key)
{
	if (*seen & BIT_ULL(index))
		return keyfile_error(file, "'%s' is given twice", key);
	*seen |= BIT_ULL(index);
	return 0;
}

static int read_stream(struct keyfile *file, FILE *stream)
{
	/* One byte more than the limit shows that a file, or an endless pipe, is past it. */
	char *data = malloc(KEYFILE_MAX_BYTES + 1);

	if (!data)
		return -ENOMEM;
	file->data = data;
	file->size = fread(data, 1, KEYFILE_MAX_BYTES + 1, stream);
	return ferror(stream) ? -errno : 0;
}

int keyfile_load(struct keyfile *file, const char *path)
{
	FILE *stream = fopen(path, "re");
	int err = stream ? 0 : -errno;

	*file = (struct keyfile){ .path = path };
	if (stream) {
		err = read_stream(file, stream);
		fclose(stream);
	}
	if (err)
		keyfile_error(file, "%s", strerror(-err));
	return err;
}

void keyfile_release(struct keyfile *file)
{
	free((char *)file->data);
	file->data = NULL;
}

static bool starts_with(const struct keyfile *file, const char *mark)
{
	return file->size >= strlen(mark) && !memcmp(file->data, mark, strlen(mark));
}

static int check_encoding(struct keyfile *file)
{
	if (file->size > KEYFILE_MAX_BYTES)
		return keyfile_error(file, "the file is larger than the limit of 1 MiB");
	if (starts_with(file, "\xff\xfe") || starts_with(file, "\xfe\xff"))
		return keyfile_error(file, "the file is in UTF-16 or UTF-32; save it as UTF-8");
	if (file->size && memchr(file->data, '\0', file->size))
		return keyfile_error(file, "the file is binary or UTF-16; save it as UTF-8 text");
	return 0;
}

/* Copies the line at *@offset, and moves *@offset past its end. */
static int take_line(struct keyfile *file, size_t *offset, char *line)
{
	size_t length = 0;

	while (*offset < file->size) {
		unsigned char c = file->data[(*offset)++];

		if (c == '\r' && *offset < file->size && file->data[*offset] == '\n')
			continue;
		if (c == '\r' || c == '\n')
			break;
		if (iscntrl(c) && !isspace(c))
			return keyfile_error(file, "control character 0x%02x: this is not text", c);
		if (length == KEYFILE_MAX_LINE)
			return keyfile_error(file, "the line is longer than the limit of %d bytes",
					     KEYFILE_MAX_LINE);
		line[length++] = c;
	}
	line[length] = '\0';
	return 0;
}

/* Returns the end of the line if it has none. */
static char *find_comment(char *line)
{
	char *c = line;

	while (*c && !((*c == '#' || *c == ';') && (c == line || isspace((unsigned char)c[-1]))))
		c++;
	return c;
}

static char *strip_comment(char *line)
{
	*find_comment(line) = '\0';
	return trim(line);
}

/* A no-break space or a curly quote would otherwise give a baffling "unknown key". */
static bool is_ascii(const char *text)
{
	for (; *text; text++)
		if (*text & 0x80)
			return false;
	return true;
}

static char *lower(char *text)
{
	for (char *c = text; *c; c++)
		*c = tolower((unsigned char)*c);
	return text;
}

static char *unquote(char *text)
{
	size_t length = strlen(text);

	if (length < 2 || (*text != '"' && *text != '\'') || text[length - 1] != *text)
		return text;
	text[length - 1] = '\0';
	return trim(text + 1);
}

static int parse_section(struct keyfile *file, char *line, const struct keyfile_ops *ops,
			 void *context)
{
	char *last = line + strlen(line) - 1;

	if (!ops->section)
		return keyfile_error(file, "this kind of file has no [sections]");
	if (*last != ']')
		return keyfile_error(file, "a line that starts with '[' must end with ']'");
	*last = '\0';
	return ops->section(file, lower(trim(line + 1)), context);
}

static int parse_line(struct keyfile *file, char *line, const struct keyfile_ops *ops,
		      void *context)
{
	char *equals = strchr(line, '=');
	const char *key, *value;

	if (!*line)
		return 0;
	if (!is_ascii(line))
		return keyfile_error(file, "a character outside ASCII, in '%.64s'", line);
	if (*line == '[')
		return parse_section(file, line, ops, context);
	if (!equals || equals == line)
		return keyfile_error(file, "expected 'key = value', not '%.64s'", line);
	*equals = '\0';
	key = lower(trim(line));
	value = unquote(trim(equals + 1));
	if (!*value)
		return keyfile_error(file, "'%.64s' has no value", key);
	return ops->pair(file, key, value, context);
}

static size_t start_of_text(const struct keyfile *file)
{
	return starts_with(file, UTF8_BOM) ? strlen(UTF8_BOM) : 0;
}

int keyfile_parse(struct keyfile *file, const struct keyfile_ops *ops, void *context)
{
	char line[KEYFILE_MAX_LINE + 1] = "";
	size_t offset = start_of_text(file);
	int err;

	file->line = 0;
	err = check_encoding(file);
	while (!err && offset < file->size) {
		file->line++;
		err = take_line(file, &offset, line);
		if (!err)
			err = parse_line(file, strip_comment(line), ops, context);
		if (ops->skips_bad_lines)
			err = 0;
	}
	if (!err)
		file->line = 0;
	return err;
}

static void rewrite_line(FILE *out, char *line, const char *key, const char *value)
{
	const char *comment = find_comment(line);

	if (*value) {
		/* A comment that no longer fits beside the value goes on the next line. */
		bool fits = strlen(key) + strlen(" = ") + strlen(value) + strlen(comment) <
			    KEYFILE_MAX_LINE;

		fprintf(out, "%s = %s%c", key, value, *comment && fits ? ' ' : '\n');
	}
	if (*comment)
		fprintf(out, "%s\n", comment);
}

void keyfile_rewrite(struct keyfile *file, FILE *out,
		     const char *(*update)(const char *key, void *context), void *context)
{
	char line[KEYFILE_MAX_LINE + 1] = "", name[KEYFILE_MAX_LINE + 1];
	size_t offset = start_of_text(file);

	while (offset < file->size && !take_line(file, &offset, line)) {
		const char *key, *value;

		FORMAT(name, "%.*s", (int)strcspn(line, "="), line);
		key = lower(strip_comment(name));
		value = *key ? update(key, context) : NULL;
		if (value)
			rewrite_line(out, line, key, value);
		else
			fprintf(out, "%s\n", line);
	}
}
