/* SPDX-License-Identifier: GPL-2.0 */
/* What is recorded of one cache, and its form as text. */
#ifndef RECACTL_CONFIG_H
#define RECACTL_CONFIG_H

#include "keyfile.h"
#include "knobs.h"

#define CONFIG_PATH_SIZE	256

struct config {
	char name[RECA_NAME_SIZE];		/* from the file's name, not its text */
	uint8_t uuid[RECA_UUID_SIZE];		/* identifies the SSD */
	char disk_id[RECA_DISK_ID_SIZE];	/* identifies the disk */
	char disk_path[CONFIG_PATH_SIZE];	/* where each was last seen: only a hint */
	char ssd_path[CONFIG_PATH_SIZE];
	bool detached;
	struct knobs knobs;
};

/* Fills in all but the name. */
int config_parse(struct keyfile *file, struct config *config);
/* Takes the disk's identity, if it can, from a text that does not parse. */
void config_salvage(struct keyfile *file, struct config *config);
void config_print(FILE *stream, const struct config *config);

#endif
