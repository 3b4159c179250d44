// SPDX-License-Identifier: GPL-2.0
#include "census.h"
#include "copies.h"
#include "device/identity.h"
#include "files/record.h"
#include "live.h"

static bool begins_with(const char *text, const char *start)
{
	return !strncmp(text, start, strlen(start));
}

/* The original is the one that runs, or that an SSD names, or whose name the other extends. */
static enum copy_verdict compare(const struct config *config, const char *rival)
{
	char on_ssd[RECA_NAME_SIZE];
	struct live live;

	if (live_find(rival, &live))
		return COPY_SPARE;
	census_name_on_ssd(config, on_ssd);
	if (!strcmp(on_ssd, config->name))
		return COPY_ORIGINAL;
	if ((*on_ssd && record_exists(on_ssd)) || begins_with(config->name, rival))
		return COPY_SPARE;
	return begins_with(rival, config->name) ? COPY_ORIGINAL : COPY_UNDECIDED;
}

static enum copy_verdict judge_against(const struct config *config, const char *rival)
{
	enum copy_verdict verdict;
	struct blockdev disk;
	struct config other;

	record_peek(rival, &other);
	if (!strcmp(rival, config->name) || strcmp(other.disk_id, config->disk_id) != 0 ||
	    !identity_find(config->disk_id, &disk))
		return COPY_ORIGINAL;
	verdict = compare(config, rival);
	if (verdict == COPY_SPARE)
		notice("'%s' names the disk of '%s', and is passed over as a copy: move %s.conf out of %s",
		       config->name, rival, config->name, record_dir());
	else if (verdict == COPY_UNDECIDED)
		notice("'%s' and '%s' both name %s: move the record that is a copy out of %s",
		       config->name, rival, disk.node, record_dir());
	return verdict;
}

enum copy_verdict copies_judge(const struct config *config)
{
	enum copy_verdict verdict = COPY_ORIGINAL;
	struct names names = {};

	record_list(&names);
	for (size_t i = 0; i < names.count && verdict == COPY_ORIGINAL; i++)
		verdict = judge_against(config, names.name[i]);
	names_free(&names);
	return verdict;
}

enum status copies_load_original(const char *name, struct config *config)
{
	if (record_load(name, config) || copies_judge(config) != COPY_ORIGINAL)
		return STATUS_FAILED;
	census_follow_ssds(config);
	return STATUS_DONE;
}
