// SPDX-License-Identifier: GPL-2.0
#include "files/record.h"
#include "intent.h"
#include "pairing.h"
#include "pool.h"

bool pool_peek(const char *name, struct config *config)
{
	struct live live;
	uuid_t volume;

	record_peek(name, config);
	if (live_find(name, &live) && live_volume_uuid(&live, volume)) {
		live_uuid(&live, config->uuid);
		pairing_set_volume(config, volume, true);
	}
	return config_in_pool(config);
}

/* A pool takes its key from the uuid that its SSD had when it was first shared. */
static void find_key(const char *name, bool founding, uint8_t *key)
{
	struct config config;

	if (pool_peek(name, &config) || !founding)
		uuid_copy(key, config.pool);
	else
		uuid_copy(key, config.uuid);
}

enum status pool_lock(const char *name, bool founding)
{
	uuid_t key, now;

	find_key(name, founding, now);
	do {
		uuid_copy(key, now);
		if ((!uuid_is_null(key) && record_lock_pool(key)) || record_lock(name))
			return STATUS_FAILED;
		find_key(name, founding, now);
	} while (uuid_compare(key, now));
	return STATUS_DONE;
}

static bool has_same_ssds(const struct config *config, const struct config *other)
{
	return !config->detached && !other->detached && !uuid_compare(config->uuid, other->uuid);
}

void pool_each_record(const struct config *config,
		      void (*visit)(const struct config *member, void *context), void *context)
{
	struct names names = {};
	char why[REASON_SIZE];
	struct config other;

	if (config_in_pool(config))
		record_list(&names);
	for (size_t i = 0; i < names.count; i++)
		if (record_read(names.name[i], &other, why) &&
		    (!uuid_compare(other.pool, config->pool) || has_same_ssds(config, &other)))
			visit(&other, context);
	names_free(&names);
}

struct member_search {
	struct names *names;
	struct names disks;
};

/* A spare copy of a record extends the name of the original, and so comes after it. */
static void add_member(const struct config *member, void *context)
{
	struct member_search *search = context;

	if (!names_have(&search->disks, member->disk_id))
		names_add(search->names, member->name);
	names_add(&search->disks, member->disk_id);
}

void pool_members(const struct config *config, struct names *names)
{
	struct member_search search = { .names = names };
	struct names running = {};
	struct live live;
	uuid_t uuid;

	names_add(names, config->name);
	if (!config_in_pool(config))
		return;
	pool_each_record(config, add_member, &search);
	live_list(&running);
	for (size_t i = 0; i < running.count; i++)
		if (live_find(running.name[i], &live) && live_uuid(&live, uuid) &&
		    !uuid_compare(uuid, config->uuid))
			names_add(names, live.name);
	names_free(&running);
	names_free(&search.disks);
}

/*
 * A record gives up one SSD before the pair goes on without it, and learns the new term only
 * afterwards.
 */
static void learn_from(const struct config *other, void *context)
{
	struct config *config = context;

	if (has_same_ssds(config, other) &&
	    (other->term > config->term ||
	     (other->term == config->term && config->ssds == SSDS_BOTH)))
		pairing_copy_ssds(config, other);
}

void pool_learn_ssds(struct config *config)
{
	struct config running = *config;
	struct live live;

	if (!config_in_pool(config) || config->detached)
		return;
	pool_each_record(config, learn_from, config);
	if (!live_find_pool(config->uuid, &live))
		return;
	running.term = config->term;
	pairing_set_live_ssds(&running, &live);
	if (has_same_ssds(config, &running))
		pairing_copy_ssds(config, &running);
}

static bool is_behind(const struct config *other, const struct config *config)
{
	return has_same_ssds(config, other) &&
	       (other->ssds != config->ssds || other->term < config->term);
}

static enum status tell_one(const char *name, const struct config *config)
{
	struct config other;
	struct live live;
	uint64_t term;

	record_peek(name, &other);
	if (!strcmp(name, config->name) || !is_behind(&other, config))
		return STATUS_DONE;
	if (record_lock_too(name) || record_load(name, &other))
		return STATUS_FAILED;
	if (!is_behind(&other, config))
		return STATUS_DONE;
	term = max(other.term, config->term);
	pairing_copy_ssds(&other, config);
	other.term = term;
	other.ram_bytes = config->ram_bytes;
	return (live_find(name, &live) ? intent_hold_if_needed(&live, &other) : STATUS_DONE) ?:
		       intent_save(&other);
}

enum status pool_tell_ssds(const struct config *config)
{
	enum status status = STATUS_DONE;
	struct names names = {};

	if (!config_in_pool(config))
		return STATUS_DONE;
	pool_members(config, &names);
	for (size_t i = 0; i < names.count && !status; i++)
		status = tell_one(names.name[i], config);
	names_free(&names);
	return status;
}

enum knob pool_copy_knobs(struct knobs *knobs, const struct knobs *from)
{
	enum knob first = NR_KNOBS;

	for (int knob = NR_KNOBS - 1; knob >= 0; knob--) {
		if (!reca_knob_table[knob].pool_wide)
			continue;
		FORMAT(knobs->value[knob], "%s", from->value[knob]);
		if (*from->value[knob])
			first = knob;
	}
	return first;
}

static uint64_t reserve_of(const struct config *config, uint64_t cache_bytes)
{
	enum knob knob = knob_named("reserve");
	u64 amount;

	if (!*config->knobs.value[knob] ||
	    reca_knob_parse(&reca_knob_table[knob], config->knobs.value[knob], &amount))
		return 0;
	return amount & RECA_PERCENT ? cache_bytes * (amount & ~RECA_PERCENT) / 100 : amount;
}

enum status pool_vet_reserves(const struct config *config, uint64_t cache_bytes)
{
	uint64_t own = reserve_of(config, cache_bytes), others = 0;
	struct names names = {};
	struct config other;

	if (own)
		pool_members(config, &names);
	for (size_t i = 0; i < names.count; i++) {
		record_peek(names.name[i], &other);
		if (strcmp(other.name, config->name) != 0)
			others += min(reserve_of(&other, cache_bytes), cache_bytes);
	}
	names_free(&names);
	if (!own || own <= cache_bytes - min(others, cache_bytes))
		return STATUS_DONE;
	if (!others)
		return fail("a reserve of %s is more than the SSD's %s", human_size(own).text,
			    human_size(cache_bytes).text);
	return fail(
		"a reserve of %s is too much: the pool's other caches have reserved %s of the SSD's %s",
		human_size(own).text, human_size(others).text, human_size(cache_bytes).text);
}
