/* SPDX-License-Identifier: GPL-2.0 */
/* What is recorded of one cache, and its form as text. */
#ifndef RECACTL_CONFIG_H
#define RECACTL_CONFIG_H

#include <uuid/uuid.h>

#include "keyfile.h"
#include "settings.h"

#define CONFIG_PATH_SIZE	256

#define CONFIG_PAIR_RAM		(64 << 20)

enum config_ssds { SSDS_WRITE, SSDS_READ, SSDS_BOTH, NR_SSDS_CHOICES };

struct config {
	char name[RECA_NAME_SIZE];		/* from the file's name, not its text */
	uint8_t uuid[RECA_UUID_SIZE];		/* identifies the SSDs: see lineage.h */
	/* alike in a pool's records, also while they are detached */
	uint8_t pool[RECA_UUID_SIZE];
	uint8_t volume_uuid[RECA_UUID_SIZE];	/* identifies the disk's place in that pool */
	/* one of a pair with a lower term was left behind */
	uint64_t term;
	char disk_id[RECA_DISK_ID_SIZE];	/* identifies the disk */
	/* the byte of the disk at which the cache's device begins */
	uint64_t data_offset;
	char ssd_id[RECA_DISK_ID_SIZE];		/* an identity or a link: finds a blank SSD */
	char disk_path[CONFIG_PATH_SIZE];	/* where each was last seen: only a hint */
	char ssd_path[CONFIG_PATH_SIZE];
	char read_ssd_path[CONFIG_PATH_SIZE];
	bool tiered;
	bool detached;				/* the SSDs with @uuid are given up for good */
	bool ssd_lost;				/* and no one asked for that */
	bool disk_complete;			/* no data is dirty, so the disk may start alone */
	bool must_start_cold;			/* the SSD has clean pages that are out of date */
	enum config_ssds ssds;			/* those that it has, unless it is detached */

	bool sole_writer;			/* nothing but the cache writes the disk */
	bool reformat;				/* a blank SSD is formatted again at a start */
	bool scan_as_disk;			/* it has partitions only if its disk may */
	uint64_t ram_bytes;
	struct knobs knobs;
};

static inline bool config_has_ssd(const struct config *config, enum reca_dev dev)
{
	return !config->detached && config->ssds != (dev == RECA_SSD ? SSDS_READ : SSDS_WRITE);
}

static inline bool config_in_pool(const struct config *config)
{
	return !uuid_is_null(config->pool);
}

/* Each time the disk is given an SSD, shared or not, this moves on by a generation. */
static inline const uint8_t *config_identity(const struct config *config)
{
	return config_in_pool(config) ? config->volume_uuid : config->uuid;
}

#define config_ssd_path(config, dev) ((dev) == RECA_SSD ? (config)->ssd_path : (config)->read_ssd_path)

/* Fills in all but the name. */
int config_parse(struct keyfile *file, struct config *config);
/* Takes the disk's identity, if it can, from a text that does not parse. */
void config_salvage(struct keyfile *file, struct config *config);
void config_print(FILE *stream, const struct config *config);
/* Prints @config as an edit of the text @old, if that parses, so that its comments stay. */
void config_reprint(FILE *stream, const struct config *config, struct keyfile *old);
/* Would they be printed alike? */
bool config_same(const struct config *a, const struct config *b);

/* Takes yes or no, in the usual spellings. */
bool parse_flag(const char *text, bool *flag);

#endif
