// SPDX-License-Identifier: GPL-2.0
#include "analyzer/settings.h"
#include "knobs.h"

const char *const knob_names[NR_KNOBS] = {
	[KNOB_WRITE_POLICY] = "write_policy",
	[KNOB_EVICTION_POLICY] = "eviction_policy",
	[KNOB_LINE_SIZE] = "line_size",
};

void knob_choices(enum knob knob, char *list, size_t size)
{
	*list = '\0';
	if (knob == KNOB_WRITE_POLICY)
		for (int mode = RECA_MODE_WB; mode < RECA_NR_MODES; mode++)
			append_word(list, size, reca_mode_names[mode]);
	else if (knob == KNOB_EVICTION_POLICY)
		for (int i = 0; reca_policies[i]; i++)
			append_word(list, size, reca_policies[i]->name);
	else
		append_word(list, size, "a power of two from 4K to 1M");
}

static bool spell(enum knob knob, const char *text, char *word)
{
	const struct reca_policy *policy;
	enum reca_mode mode;
	u32 line_size;

	if (knob == KNOB_WRITE_POLICY && !reca_parse_mode(text, &mode))
		return format_text(word, RECA_WORD_SIZE, "%s", reca_mode_names[mode]);
	if (knob == KNOB_EVICTION_POLICY && !reca_parse_policy(text, &policy))
		return format_text(word, RECA_WORD_SIZE, "%s", policy ? policy->name : "auto");
	if (knob == KNOB_LINE_SIZE && !reca_parse_line_size(text, &line_size))
		return line_size ? format_text(word, RECA_WORD_SIZE, "%u", line_size) :
				   format_text(word, RECA_WORD_SIZE, "auto");
	return false;
}

bool knobs_set(struct knobs *knobs, enum knob knob, const char *text, char why[REASON_SIZE])
{
	char choices[256];

	if (*text && spell(knob, text, knobs->value[knob]))
		return true;
	knob_choices(knob, choices, sizeof(choices));
	format_text(why, REASON_SIZE, "bad %s '%.64s': it takes auto, %s%s", knob_names[knob], text,
		    knob == KNOB_WRITE_POLICY ? "auto-wb, " : "", choices);
	return false;
}

void knobs_set_auto(struct knobs *knobs)
{
	for (int knob = 0; knob < NR_KNOBS; knob++)
		FORMAT(knobs->value[knob], "auto");
}

void knobs_update(struct knobs *knobs, const struct knobs *changes)
{
	for (int knob = 0; knob < NR_KNOBS; knob++)
		if (*changes->value[knob])
			FORMAT(knobs->value[knob], "%s", changes->value[knob]);
}
