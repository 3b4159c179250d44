/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Knowing a disk again under another name. Nothing is stored on the disk, and
 * its contents change under the cache, so an identity comes from outside them:
 * "wwid:naa.5000c500a1b2c3d4", with "@BYTES" after it for a partition's start.
 *
 * This is ABI: identities are kept in records and in superblocks.
 */
#ifndef RECACTL_IDENTITY_H
#define RECACTL_IDENTITY_H

#include "blockdev.h"

/* Gives the best identity that @dev shares with no other device now present. */
void identity_of(const struct blockdev *dev, char id[RECA_DISK_ID_SIZE]);
bool identity_matches(const struct blockdev *dev, const char *id);

/* Returns how many devices have @id, counting up to two; @dev is the first. */
int identity_find(const char *id, struct blockdev *dev);

/* Spells an identity so that it fits, and passes through a record unchanged. */
void identity_spell(const char *kind, const char *value, char id[RECA_DISK_ID_SIZE]);

#endif
