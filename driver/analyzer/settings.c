// SPDX-License-Identifier: GPL-2.0
#include "reca_control.h"
#include "settings.h"

const char *const reca_mode_names[RECA_NR_MODES] = {
	[RECA_MODE_AUTO] = "auto",
	[RECA_MODE_AUTO_WB] = "auto-wb",
	[RECA_MODE_WB] = "wb",
	[RECA_MODE_WT] = "wt",
	[RECA_MODE_RO] = "ro",
	[RECA_MODE_NONE] = "none",
};

static const struct {
	const char *name;
	enum reca_mode mode;
} mode_aliases[] = {
	{ "auto-writeback", RECA_MODE_AUTO_WB },
	{ "writeback", RECA_MODE_WB },
	{ "writethrough", RECA_MODE_WT },
	{ "writearound", RECA_MODE_RO },
	{ "readonly", RECA_MODE_RO },
	{ "passthrough", RECA_MODE_NONE },
};

static bool is_joint(char c)
{
	return c == '-' || c == '_';
}

/* "Write-Back\n" is "writeback". */
static bool is_word(const char *text, const char *word)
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
	if (!is_word(text, "") && !is_word(text, "b") && !(unit && is_word(text, "ib")))
		return -EINVAL;
	if (n > U64_MAX >> shift)
		return -EINVAL;
	*bytes = n << shift;
	return 0;
}

bool reca_line_size_valid(u64 bytes)
{
	return bytes >= RECA_MIN_LINE && bytes <= RECA_MAX_LINE && !(bytes & (bytes - 1));
}

int reca_parse_line_size(const char *text, u32 *line_size)
{
	u64 bytes = 0;

	if (!is_word(text, "auto") &&
	    (reca_parse_size(text, &bytes) || !reca_line_size_valid(bytes)))
		return -EINVAL;
	*line_size = bytes;
	return 0;
}

int reca_parse_mode(const char *text, enum reca_mode *mode)
{
	for (int i = 0; i < RECA_NR_MODES; i++) {
		if (is_word(text, reca_mode_names[i])) {
			*mode = i;
			return 0;
		}
	}
	for (size_t i = 0; i < ARRAY_SIZE(mode_aliases); i++) {
		if (is_word(text, mode_aliases[i].name)) {
			*mode = mode_aliases[i].mode;
			return 0;
		}
	}
	return -EINVAL;
}

int reca_parse_policy(const char *text, const struct reca_policy **policy)
{
	const struct reca_policy *const *row = reca_policies;

	while (*row && !is_word(text, (*row)->name))
		row++;
	if (!*row && !is_word(text, "auto"))
		return -EINVAL;
	*policy = *row;
	return 0;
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
