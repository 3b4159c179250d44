// SPDX-License-Identifier: GPL-2.0
#include "settings.h"

enum knob knob_named(const char *name)
{
	int knob = 0;

	while (knob < NR_KNOBS - 1 && strcmp(knob_name(knob), name) != 0)
		knob++;
	return knob;
}

bool knob_suits(enum knob knob, bool tiered)
{
	return reca_knob_suits(&reca_knob_table[knob], tiered);
}

static void list_values(const struct reca_knob *knob, u64 first, char *list, size_t size)
{
	*list = '\0';
	for (u64 value = first; reca_knob_word(knob, value); value++)
		append_word(list, size, reca_knob_word(knob, value));
	if (knob->type == RECA_KNOB_LINE)
		append_word(list, size, "a power of two from 4K to 1M");
	else if (knob->type == RECA_KNOB_AMOUNT)
		append_word(list, size, "a size such as 20G, or 0% to 100% of the SSD");
	else if (!*list)
		format_text(list, size, "a whole number from %llu to %llu", knob->least,
			    knob->most);
}

void knob_choices(enum knob knob, char *list, size_t size)
{
	/* The values before these leave the choice to the class. */
	list_values(&reca_knob_table[knob],
		    knob == KNOB_WRITE_POLICY ? RECA_MODE_WB : knob < NR_CLASS_KNOBS,
		    list, size);
}

bool knobs_set(struct knobs *knobs, enum knob knob, const char *text, char why[REASON_SIZE])
{
	const struct reca_knob *row = &reca_knob_table[knob];
	char choices[256];
	u64 value;

	if (!*text || reca_knob_parse(row, text, &value)) {
		list_values(row, 0, choices, sizeof(choices));
		format_text(why, REASON_SIZE, "bad %s '%.64s': it takes %s", row->name, text,
			    choices);
		return false;
	}
	reca_knob_format(row, value, knobs->value[knob]);
	return true;
}

static bool set_pair(struct knobs *knobs, const char *pair, char why[REASON_SIZE])
{
	size_t length = strcspn(pair, "=");
	char names[REASON_SIZE] = "";

	for (int knob = 0; knob < NR_KNOBS; knob++) {
		const char *name = knob_name(knob);

		if (pair[length] && strlen(name) == length && !strncasecmp(name, pair, length))
			return knobs_set(knobs, knob, pair + length + 1, why);
		append_word(names, sizeof(names), name);
	}
	format_text(why, REASON_SIZE, "bad --set '%.64s': it takes KNOB=VALUE, with one of %s",
		    pair, names);
	return false;
}

bool knobs_set_list(struct knobs *knobs, const char *list, char why[REASON_SIZE])
{
	char *copy = need_memory(strdup(list)), *rest = copy;
	bool good = true;

	while (rest && good)
		good = set_pair(knobs, strsep(&rest, ","), why);
	free(copy);
	return good;
}

bool knobs_suit(const struct knobs *knobs, enum knob first, bool tiered, char why[REASON_SIZE])
{
	for (int knob = first; knob < NR_KNOBS; knob++) {
		if (!*knobs->value[knob] || knob_suits(knob, tiered))
			continue;
		format_text(why, REASON_SIZE, "%s is a knob of %s", knob_name(knob),
			    tiered ? "caches, not of tiered volumes" :
				     "tiered volumes, not of caches");
		return false;
	}
	return true;
}

void knob_apply(enum knob knob, const char *value, struct reca_knobs *knobs)
{
	u64 number;

	if (*value && !reca_knob_parse(&reca_knob_table[knob], value, &number))
		reca_knob_set(&reca_knob_table[knob], knobs, number);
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

const char *knobs_value(const struct knobs *knobs, enum knob knob, char buffer[RECA_WORD_SIZE])
{
	const struct reca_knob *row = &reca_knob_table[knob];

	return *knobs->value[knob] ? knobs->value[knob] :
				     reca_knob_format(row, row->initial, buffer);
}

bool knobs_write_back(const struct knobs *knobs)
{
	enum reca_mode mode;

	return !reca_parse_mode(knobs->value[KNOB_WRITE_POLICY], &mode) &&
	       reca_mode_writes_back(mode);
}
