/* SPDX-License-Identifier: GPL-2.0 */
/* Working out the record that a cache has lost. Nothing here writes. */
#ifndef RECACTL_ORPHAN_H
#define RECACTL_ORPHAN_H

#include "command.h"
#include "pairing.h"

struct orphan {
	struct blockdev disk;
	struct blockdev given;		/* the SSD that was named, which may be either of a pair */
	struct offline_report report;	/* what that says of the disk */
	struct config config;
	struct ssds ssds;
	/* the other SSD of its pair may have gone on without this one */
	bool lacks_partner;
};

/* Finds the disk's entry on the SSD, and begins @config. A tiered volume is only recognised. */
enum status orphan_identify(const struct arguments *args, struct orphan *orphan);
/* Refuses a cache that a record has. Has @config agree with the other records of its pool. */
enum status orphan_consult_records(struct orphan *orphan);
/* For one that does not run. Refuses an SSD that other devices show to be out of date. */
enum status orphan_find_ssds(const struct arguments *args, struct orphan *orphan);
/*
 * Names the other disks of its pool that have no record, as nothing yet keeps anyone from mounting
 * them.
 */
void orphan_name_the_rest(const struct orphan *orphan);
/* Refuses a disk for which any device here has dirty data that no record names. */
enum status orphan_refuse_disk(const char *path);

#endif
