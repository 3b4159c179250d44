// SPDX-License-Identifier: GPL-2.0
#include "core/cache.h"
#include "knobs.h"
#include "reca_format.h"

const char *const knob_names[NR_KNOBS] = {
	[KNOB_WRITE_POLICY] = "write_policy",
	[KNOB_EVICTION_POLICY] = "eviction_policy",
	[KNOB_LINE_SIZE] = "line_size",
	[KNOB_RAM_POLICY] = "ram_policy",
	[KNOB_FLUSH] = "flush",
};

/* The values of a knob that is no class's. */
static int words_of(enum knob knob, const char *const **words)
{
	*words = knob == KNOB_FLUSH ? reca_flush_names : reca_ram_policy_names;
	return knob == KNOB_FLUSH ? ARRAY_SIZE(reca_flush_names) : RECA_NR_RAM_POLICIES;
}

void knob_choices(enum knob knob, char *list, size_t size)
{
	const char *const *words;

	*list = '\0';
	if (knob >= NR_CLASS_KNOBS)
		for (int i = 0; i < words_of(knob, &words); i++)
			append_word(list, size, words[i]);
	else if (knob == KNOB_WRITE_POLICY)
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
	const char *const *words;
	enum reca_mode mode;
	u32 line_size;

	for (int i = 0; knob >= NR_CLASS_KNOBS && i < words_of(knob, &words); i++)
		if (!strcasecmp(text, words[i]))
			return format_text(word, RECA_WORD_SIZE, "%s", words[i]);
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
	format_text(why, REASON_SIZE, "bad %s '%.64s': it takes %s%s%s", knob_names[knob], text,
		    knob < NR_CLASS_KNOBS ? "auto, " : "", knob == KNOB_WRITE_POLICY ? "auto-wb, " : "", choices);
	return false;
}

bool parse_ram(const char *text, uint64_t *bytes)
{
	u64 size;

	if (reca_parse_size(text, &size) || size > RECA_MAX_RAM_BYTES ||
	    (size && size < RECA_MIN_RAM_BYTES))
		return false;
	*bytes = round_down(size, RECA_PAGE_BYTES);
	return true;
}

bool parse_block_size(const char *text, uint32_t *bytes)
{
	u64 size;

	if (reca_parse_size(text, &size) || size < RECA_PAGE_BYTES ||
	    size > RECA_PAGE_BYTES << RECA_TIER_MAX_ORDER || (size & (size - 1)))
		return false;
	*bytes = size;
	return true;
}

void knobs_set_auto(struct knobs *knobs)
{
	for (int knob = 0; knob < NR_CLASS_KNOBS; knob++)
		FORMAT(knobs->value[knob], "auto");
}

void knobs_update(struct knobs *knobs, const struct knobs *changes)
{
	for (int knob = 0; knob < NR_KNOBS; knob++)
		if (*changes->value[knob])
			FORMAT(knobs->value[knob], "%s", changes->value[knob]);
}

bool knobs_write_back(const struct knobs *knobs)
{
	enum reca_mode mode;

	return !reca_parse_mode(knobs->value[KNOB_WRITE_POLICY], &mode) &&
	       (mode == RECA_MODE_WB || mode == RECA_MODE_AUTO_WB);
}
