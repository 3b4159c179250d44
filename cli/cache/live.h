/* SPDX-License-Identifier: GPL-2.0 */
/* A running cache, as /sys/class/reca/NAME shows it. */
#ifndef RECACTL_LIVE_H
#define RECACTL_LIVE_H

#include "device/blockdev.h"
#include "knobs.h"
#include "names.h"

#define LIVE_CLASS	"/sys/class/reca"

struct live {
	char name[RECA_NAME_SIZE];
	char dir[sizeof(LIVE_CLASS "/") + RECA_NAME_SIZE];
	char state[RECA_WORD_SIZE];
	/* Kernel names. @ssd is empty while it is detached. */
	char device[BLOCKDEV_NAME_SIZE];
	char disk[BLOCKDEV_NAME_SIZE];
	char ssd[BLOCKDEV_NAME_SIZE];
};

/* Returns false if no cache of that name runs. */
bool live_find(const char *name, struct live *live);
void live_list(struct names *names);

uint64_t live_dirty_bytes(const struct live *live);
/* Of a file that lists its choices, the one in brackets. */
void live_choice(const struct live *live, const char *file, char value[RECA_WORD_SIZE]);
void live_knobs(const struct live *live, struct knobs *knobs);
/* Sets those that have a value. */
enum status live_set_knobs(const struct live *live, const struct knobs *knobs);

/* /dev/reca/NAME, for machines where udev does not keep it. Both can be repeated. */
enum status live_link(const char *name);
void live_unlink(const char *name);

#endif
