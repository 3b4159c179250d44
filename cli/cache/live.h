/* SPDX-License-Identifier: GPL-2.0 */
/* A running cache, as /sys/class/reca/NAME shows it. */
#ifndef RECACTL_LIVE_H
#define RECACTL_LIVE_H

#include "engine.h"
#include "device/blockdev.h"
#include "settings.h"
#include "names.h"

#define LIVE_CLASS	"/sys/class/reca"

struct live {
	char name[RECA_NAME_SIZE];
	char dir[sizeof(LIVE_CLASS "/") + RECA_NAME_SIZE];
	char state[RECA_WORD_SIZE];
	bool tiered;
	/* Kernel names. That of an SSD which it lacks is empty. */
	char device[BLOCKDEV_NAME_SIZE];
	char disk[BLOCKDEV_NAME_SIZE];
	char ssd[BLOCKDEV_NAME_SIZE];
	char read_ssd[BLOCKDEV_NAME_SIZE];
};

static inline const char *live_ssd(const struct live *live, enum reca_dev dev)
{
	return dev == RECA_SSD ? live->ssd : live->read_ssd;
}

static inline bool live_has_ssds(const struct live *live)
{
	return *live->ssd || *live->read_ssd;
}

/* Returns false if no cache of that name runs. */
bool live_find(const char *name, struct live *live);
void live_list(struct names *names);

/* Each returns false if the cache has no such thing: it has no SSD, or does not share it. */
bool live_uuid(const struct live *live, uint8_t *uuid);
bool live_volume_uuid(const struct live *live, uint8_t *uuid);
/* Finds a cache that runs in the pool whose SSDs have @uuid. */
bool live_find_pool(const uint8_t *uuid, struct live *live);

bool live_ssd_is(const struct live *live, enum reca_dev dev, enum reca_ssd_state state);
uint64_t live_data_offset(const struct live *live);
uint64_t live_dirty_bytes(const struct live *live);
bool live_write_back_held(const struct live *live);
/* At any time since it started. */
bool live_used_write_back(const struct live *live);
/* Of a file that lists its choices, the one in brackets. */
void live_choice(const struct live *live, const char *file, char value[RECA_WORD_SIZE]);
void live_knobs(const struct live *live, struct knobs *knobs);
/* Sets those that have a value. */
enum status live_set_knobs(const struct live *live, const struct knobs *knobs);
/* Sets those that a start command does not carry. */
enum status live_finish_start(const char *name, const struct knobs *knobs);

#endif
