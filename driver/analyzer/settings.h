/* SPDX-License-Identifier: GPL-2.0 */
/* The values of the knobs, spelled the same in sysfs, recactl and class files. */
#ifndef RECA_SETTINGS_H
#define RECA_SETTINGS_H

#include "lib/text.h"
#include "policy/policy.h"

#define RECA_MIN_LINE	(4U << 10)
#define RECA_MAX_LINE	(1U << 20)

enum reca_mode {
	RECA_MODE_AUTO,		/* the class's choice, with wt in place of wb */
	RECA_MODE_AUTO_WB,	/* the class's choice */
	RECA_MODE_WB,
	RECA_MODE_WT,
	RECA_MODE_RO,
	RECA_MODE_NONE,
	RECA_NR_MODES
};

extern const char *const reca_mode_names[RECA_NR_MODES];

static inline bool reca_mode_writes_back(enum reca_mode mode)
{
	return mode == RECA_MODE_WB || mode == RECA_MODE_AUTO_WB;
}

/* As a knob, zero or NULL leaves the choice to the analyzer. */
struct reca_settings {
	enum reca_mode mode;
	u32 line_size;
	const struct reca_policy *policy;
};

/* Each takes any letter case and white space around, and returns 0 or -EINVAL. */
int reca_parse_line_size(const char *text, u32 *line_size);
int reca_parse_mode(const char *text, enum reca_mode *mode);
int reca_parse_policy(const char *text, const struct reca_policy **policy);

bool reca_line_size_valid(u64 bytes);

#endif
