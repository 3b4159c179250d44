// SPDX-License-Identifier: GPL-2.0
#include "knobs.h"

#define FIELD(field)	offsetof(struct reca_knobs, field), sizeof(((struct reca_knobs *)0)->field)
#define NUMBER(field, first, low, high)	FIELD(field), RECA_KNOB_NUMBER, first, low, .most = (high)
#define SIZE(field, first, high)	FIELD(field), RECA_KNOB_SIZE, first, .most = (high)
#define AMOUNT(field, first)		FIELD(field), RECA_KNOB_AMOUNT, first, .most = U64_MAX
#define WORD(field, list) \
	FIELD(field), RECA_KNOB_WORD, .most = ARRAY_SIZE(list) - 1, .words = (list)

static const char *const flush_words[] = { "one", "both" };
static const char *const scope_words[] = { "global", "per-stream" };

static u64 dirty_low_in_force(const struct reca_knobs *knobs)
{
	return reca_pace_dirty_low(&knobs->volume.pace);
}

const struct reca_knob reca_knob_table[] = {
	{ "write_policy", FIELD(settings.mode), .type = RECA_KNOB_MODE },
	{ "eviction_policy", offsetof(struct reca_knobs, settings.policy),
	  .type = RECA_KNOB_POLICY },
	{ "line_size", FIELD(settings.line_size), .type = RECA_KNOB_LINE },
	{ "ram_policy", WORD(overflow.policy, reca_ram_policy_names), .pool_wide = true },
	{ "flush", WORD(flush_both, flush_words), .pool_wide = true },
	{ "trim", NUMBER(volume.trim, 1, 0, 1), .pool_wide = true },
	{ "checksums", NUMBER(checksums, 1, 0, 1), .pool_wide = true },
	{ "ssd_timeout", NUMBER(ssd_timeout, 30, 0, 86400), .pool_wide = true },
	{ "window", NUMBER(window, RECA_DEFAULT_WINDOW, RECA_MIN_WINDOW, RECA_MAX_WINDOW) },
	{ "dirty_high_threshold", NUMBER(volume.pace.dirty_high, 40, 0, 100) },
	{ "dirty_low_threshold", NUMBER(volume.pace.dirty_low, 20, 0, 100),
	  .in_force = dirty_low_in_force },
	{ "idle_clean_seconds", NUMBER(volume.pace.idle_clean_seconds, 30, 0, U32_MAX) },
	{ "drain_rate", SIZE(volume.pace.drain_rate, 0, U64_MAX) },
	{ "sequential_cutoff", SIZE(volume.sequential_cutoff, 4 << 20, U32_MAX) },
	{ "ssd_write_limit", SIZE(ssd_write_limit, 0, U64_MAX), .pool_wide = true },
	{ "ssd_rating", SIZE(ssd_rating, 0, U64_MAX), .pool_wide = true },
	{ "wear_price", NUMBER(volume.wear_price, RECA_USUAL_PRICE, 0, RECA_MAX_PRICE) },
	{ "endurance", NUMBER(volume.endurance, 0, 0, 1) },
	{ "filter_writes", NUMBER(volume.filter_writes, 0, 0, 1) },
	{ "adaptive", NUMBER(volume.adaptive, 1, 0, 1) },
	{ "offload", NUMBER(volume.offload, 1, 0, 1) },
	{ "scope", WORD(volume.per_stream, scope_words) },
	{ "reserve", AMOUNT(volume.reserve, 0) },
	{ "limit", AMOUNT(volume.limit, RECA_ALL) },
	{ "dirty_limit", AMOUNT(volume.dirty_limit, RECA_ALL) },
	{ "ghost_hits_threshold", NUMBER(overflow.ghost_hits, 15, 0, 100), .pool_wide = true },
	{ "ram_hits_threshold", NUMBER(overflow.ram_hits, 25, 0, 100), .pool_wide = true },
	{ "disk_reads_threshold", NUMBER(overflow.disk_reads, 20, 0, 100), .pool_wide = true },
	{ "cache_hits_threshold", NUMBER(overflow.cache_hits, 20, 0, 100), .pool_wide = true },
	{ "weight_random", NUMBER(tier.heat.random, 100, 0, RECA_HEAT_MAX_WEIGHT) },
	{ "weight_frequency", NUMBER(tier.heat.frequency, 0, 0, RECA_HEAT_MAX_WEIGHT) },
	{ "weight_read", NUMBER(tier.heat.read, 10, 0, RECA_HEAT_MAX_WEIGHT) },
	{ "weight_metadata", NUMBER(tier.heat.metadata, 10, 0, RECA_HEAT_MAX_WEIGHT) },
	{ "queue_length", NUMBER(tier.heat.queue_length, 8, 0, RECA_HEAT_MAX_QUEUE) },
	{ "half_life", NUMBER(tier.heat.half_life, RECA_BY_SIZE, 0, U32_MAX) },
	{ "migrate_requests", NUMBER(tier.migrate_requests, RECA_BY_SIZE, 0, U32_MAX) },
	{ "migrate_idle_seconds", NUMBER(tier.migrate_idle_seconds, 10, 0, U32_MAX) },
	{ "migrate_rate", SIZE(tier.migrate_rate, 64 << 20, U32_MAX) },
	{ "move_cost", NUMBER(tier.move_cost, 100, 0, 10000) },
	{ "absorb_writes", NUMBER(tier.absorb_writes, 1, 0, 1) },
	{ "promote_reads", NUMBER(tier.promote_reads, 1, 0, 1) },
};

struct reca_knobs reca_default_knobs(void)
{
	struct reca_knobs knobs = {};

	for (int i = 0; i < RECA_NR_KNOBS; i++)
		reca_knob_set(&reca_knob_table[i], &knobs, reca_knob_table[i].initial);
	return knobs;
}

/* A policy's value is its place in the table of policies, from 1. 0 leaves it to the class. */
static u64 policy_value(const struct reca_policy *policy)
{
	for (u64 i = 0; policy && reca_policies[i]; i++)
		if (reca_policies[i] == policy)
			return i + 1;
	return 0;
}

const char *reca_knob_word(const struct reca_knob *knob, u64 value)
{
	switch (knob->type) {
	case RECA_KNOB_WORD:
		return value <= knob->most ? knob->words[value] : NULL;
	case RECA_KNOB_MODE:
		return value < RECA_NR_MODES ? reca_mode_names[value] : NULL;
	case RECA_KNOB_POLICY:
		if (value)
			return reca_policies[value - 1] ? reca_policies[value - 1]->name : NULL;
		return "auto";
	default:
		return knob->type == RECA_KNOB_LINE && !value ? "auto" : NULL;
	}
}

char *reca_knob_format(const struct reca_knob *knob, u64 value, char *text)
{
	const char *word = reca_knob_word(knob, value);

	if (knob->type == RECA_KNOB_AMOUNT)
		return reca_format_amount(value, text);
	if (word)
		snprintf(text, RECA_WORD_SIZE, "%s", word);
	else
		snprintf(text, RECA_WORD_SIZE, "%llu", value);
	return text;
}

int reca_knob_parse(const struct reca_knob *knob, const char *text, u64 *value)
{
	struct reca_settings parsed = {};
	int error = 0;

	switch (knob->type) {
	case RECA_KNOB_MODE:
		error = reca_parse_mode(text, &parsed.mode);
		*value = parsed.mode;
		return error;
	case RECA_KNOB_LINE:
		error = reca_parse_line_size(text, &parsed.line_size);
		*value = parsed.line_size;
		return error;
	case RECA_KNOB_AMOUNT:
		return reca_parse_amount(text, value);
	case RECA_KNOB_WORD:
	case RECA_KNOB_POLICY:
		for (*value = 0; reca_knob_word(knob, *value); ++*value)
			if (reca_is_word(text, reca_knob_word(knob, *value)))
				return 0;
		return -EINVAL;
	default:
		text = skip_spaces(text);
		error = reca_parse_size(text + (*text == '+'), value);
		return error || *value < knob->least || *value > knob->most ? -EINVAL : 0;
	}
}

u64 reca_knob_get(const struct reca_knob *knob, const struct reca_knobs *knobs)
{
	const void *field = (const char *)knobs + knob->offset;

	if (knob->in_force)
		return knob->in_force(knobs);
	if (knob->type == RECA_KNOB_POLICY)
		return policy_value(READ_ONCE(knobs->settings.policy));
	return knob->size == sizeof(u64) ? READ_ONCE(*(const u64 *)field) :
	       READ_ONCE(*(const u32 *)field);
}

void reca_knob_set(const struct reca_knob *knob, struct reca_knobs *knobs, u64 value)
{
	void *field = (char *)knobs + knob->offset;

	if (knob->type == RECA_KNOB_POLICY)
		WRITE_ONCE(knobs->settings.policy, value ? reca_policies[value - 1] : NULL);
	else if (knob->size == sizeof(u64))
		WRITE_ONCE(*(u64 *)field, value);
	else
		WRITE_ONCE(*(u32 *)field, value);
}
