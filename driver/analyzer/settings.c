// SPDX-License-Identifier: GPL-2.0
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

bool reca_line_size_valid(u64 bytes)
{
	return bytes >= RECA_MIN_LINE && bytes <= RECA_MAX_LINE && !(bytes & (bytes - 1));
}

int reca_parse_line_size(const char *text, u32 *line_size)
{
	u64 bytes = 0;

	if (!reca_is_word(text, "auto") &&
	    (reca_parse_size(text, &bytes) || !reca_line_size_valid(bytes)))
		return -EINVAL;
	*line_size = bytes;
	return 0;
}

int reca_parse_mode(const char *text, enum reca_mode *mode)
{
	for (int i = 0; i < RECA_NR_MODES; i++) {
		if (reca_is_word(text, reca_mode_names[i])) {
			*mode = i;
			return 0;
		}
	}
	for (size_t i = 0; i < ARRAY_SIZE(mode_aliases); i++) {
		if (reca_is_word(text, mode_aliases[i].name)) {
			*mode = mode_aliases[i].mode;
			return 0;
		}
	}
	return -EINVAL;
}

int reca_parse_policy(const char *text, const struct reca_policy **policy)
{
	const struct reca_policy *const *row = reca_policies;

	while (*row && !reca_is_word(text, (*row)->name))
		row++;
	if (!*row && !reca_is_word(text, "auto"))
		return -EINVAL;
	*policy = *row;
	return 0;
}
