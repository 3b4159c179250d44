// SPDX-License-Identifier: GPL-2.0
#include "text.h"

int reca_fail(char *why, int error, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vsnprintf(why, RECA_MESSAGE_SIZE, format, args);
	va_end(args);
	return error;
}

static bool is_joint(char c)
{
	return c == '-' || c == '_';
}

/* "Write-Back\n" is "writeback". */
bool reca_is_word(const char *text, const char *word)
{
	for (text = skip_spaces(text); *word; word++) {
		if (is_joint(*word))
			continue;
		if (is_joint(*text))
			text++;
		if (tolower(*text++) != *word)
			return false;
	}
	return !*skip_spaces(text);
}

int reca_parse_size(const char *text, u64 *bytes)
{
	static const char units[] = "kmgt";
	const char *unit;
	unsigned int shift = 0;
	u64 n = 0;

	text = skip_spaces(text);
	if (!isdigit(*text))
		return -EINVAL;
	for (; isdigit(*text); text++) {
		if (n >= U64_MAX / 10)
			return -EINVAL;
		n = n * 10 + (*text - '0');
	}
	text = skip_spaces(text);
	unit = *text ? strchr(units, tolower(*text)) : NULL;
	if (unit) {
		shift = 10 * (unit - units + 1);
		text++;
	}
	if (!reca_is_word(text, "") && !reca_is_word(text, "b") &&
	    !(unit && reca_is_word(text, "ib")))
		return -EINVAL;
	if (n > U64_MAX >> shift)
		return -EINVAL;
	*bytes = n << shift;
	return 0;
}

int reca_parse_amount(const char *text, u64 *amount)
{
	const char *at = skip_spaces(text);
	u64 percent = 0;

	if (!strchr(text, '%'))
		return reca_parse_size(text, amount) || (*amount & RECA_PERCENT) ? -EINVAL : 0;
	if (!isdigit(*at))
		return -EINVAL;
	for (; isdigit(*at) && percent <= 100; at++)
		percent = percent * 10 + (*at - '0');
	*amount = RECA_PERCENT | percent;
	return percent <= 100 && reca_is_word(at, "%") ? 0 : -EINVAL;
}

char *reca_format_amount(u64 amount, char *text)
{
	snprintf(text, RECA_WORD_SIZE, "%llu%s", amount & ~RECA_PERCENT,
		 amount & RECA_PERCENT ? "%" : "");
	return text;
}

/* The kernel's isalnum() would also take Latin-1. */
static bool is_ascii_alnum(char c)
{
	return isascii(c) && isalnum(c);
}

bool reca_name_valid(const char *name)
{
	if (!is_ascii_alnum(name[0]))
		return false;
	for (int i = 1; i < RECA_NAME_SIZE; i++) {
		if (!name[i])
			return true;
		if (!is_ascii_alnum(name[i]) && !is_joint(name[i]) && name[i] != '.')
			return false;
	}
	return false;
}
