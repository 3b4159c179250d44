// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <locale.h>
#include <stdarg.h>
#include <unistd.h>
#include <uuid/uuid.h>
#include <wchar.h>
#include <wctype.h>

#include "meter.h"
#include "util.h"

#ifndef PROGRAM_NAME
#define PROGRAM_NAME	"recactl"
#endif

static void report(int err, const char *format, va_list args)
{
	meter_clear();
	fflush(stdout);
	fputs(PROGRAM_NAME ": ", stderr);
	vfprintf(stderr, format, args);
	if (err)
		fprintf(stderr, ": %s", strerror(-err));
	if ((err == -EACCES || err == -EPERM) && geteuid())
		fputs(" (this needs root)", stderr);
	else if (err == -EPERM)
		fputs(" (even root needs CAP_SYS_ADMIN, which a container may lack)", stderr);
	fputc('\n', stderr);
}

void notice(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	report(0, format, args);
	va_end(args);
}

enum status fail(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	report(0, format, args);
	va_end(args);
	return STATUS_FAILED;
}

enum status fail_errno(int err, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	report(err, format, args);
	va_end(args);
	return STATUS_FAILED;
}

bool format_text(char *buffer, size_t size, const char *format, ...)
{
	va_list args;
	int length;

	va_start(args, format);
	length = vsnprintf(buffer, size, format, args);
	va_end(args);
	return length >= 0 && length < size;
}

struct short_text human_size(uint64_t bytes)
{
	static const char *const units[] = { "B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB" };
	struct short_text size;
	double value = bytes;
	int unit = 0;

	for (; value >= 1023.95; unit++)
		value /= 1024;
	FORMAT(size.text, "%.*f %s", value == (uint64_t)value ? 0 : 1, value, units[unit]);
	return size;
}

struct short_text uuid_text(const uint8_t *uuid)
{
	struct short_text result;

	uuid_unparse_lower(uuid, result.text);
	return result;
}

struct short_text clock_text(uint64_t seconds)
{
	struct short_text result;

	FORMAT(result.text, "%llu:%02u:%02u", (u64)seconds / 3600, (u32)(seconds / 60 % 60),
	       (u32)(seconds % 60));
	return result;
}

char *make_printable(char *text)
{
	/* Our own, whatever the user's. Without it, only ASCII passes. */
	locale_t utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
	locale_t before = uselocale(utf8);

	for (char *c = text; *c;) {
		wchar_t wide;
		ssize_t length = mbrtowc(&wide, c, strnlen(c, MB_LEN_MAX), &(mbstate_t){});

		if (length > 0 && iswprint(wide))
			c += length;
		else
			*c++ = '?';
	}
	uselocale(before);
	if (utf8)
		freelocale(utf8);
	return text;
}

char *trim(char *text)
{
	char *end = text + strlen(text);

	while (end > text && isspace((unsigned char)end[-1]))
		*--end = '\0';
	while (isspace((unsigned char)*text))
		text++;
	return text;
}

bool parse_number(const char *text, uint64_t *number)
{
	char *end;

	if (!isdigit((unsigned char)*text))
		return false;
	errno = 0;
	*number = strtoull(text, &end, 10);
	return !errno && !*end;
}

int find_word(const char *const *words, int count, const char *word)
{
	for (int i = 0; i < count; i++)
		if (!strcasecmp(words[i], word))
			return i;
	return -1;
}

void append_word(char *list, size_t size, const char *word)
{
	size_t used = strlen(list);

	format_text(list + used, size - used, "%s%s", used ? ", " : "", word);
}

void *need_memory(void *memory)
{
	if (!memory)
		exit(fail("out of memory"));
	return memory;
}

const char *getenv_or(const char *variable, const char *fallback)
{
	const char *value = getenv(variable);

	return value && *value ? value : fallback;
}
