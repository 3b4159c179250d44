/* SPDX-License-Identifier: GPL-2.0 */
/* Finding a recorded cache's devices by what they are, whatever they are called today. */
#ifndef RECACTL_PAIRING_H
#define RECACTL_PAIRING_H

#include "mirror/members.h"
#include "files/config.h"
#include "live.h"

/* A cache's SSDs, by their places. One that is not there has no name. */
struct ssds {
	struct blockdev dev[RECA_NR_DEVS];
};

static inline const struct blockdev *ssds_at(const struct ssds *ssds, enum reca_dev dev)
{
	return ssds && *ssds->dev[dev].name ? &ssds->dev[dev] : NULL;
}

enum status pairing_find_disk(const struct config *config, struct blockdev *disk);
/* Of two, one will do. */
enum status pairing_find_ssds(const struct config *config, struct ssds *ssds);

/* Quietly: is there a device that holds the cache as its SSD @dev, and is not in use? */
bool pairing_locate_ssd(const struct config *config, enum reca_dev dev, struct blockdev *ssd);
/* How many of the recorded SSDs there are so, and how many not. */
int pairing_count_ssds(const struct config *config, int *missing);
bool pairing_is_ssd(const struct config *config, const struct blockdev *dev);
/* Might another SSD, here or not, bear the same uuid? */
bool pairing_was_pair(const struct ssds *ssds);

/*
 * Corrects the record of a stopped cache by its SSDs. One that it does not name counts if it is
 * of a later generation, or has joined the pair.
 */
void pairing_follow_ssds(struct config *config);
/* The name of the cache as it is on an SSD of any generation. False if there is none. */
bool pairing_name_on_ssd(const struct config *config, char name[RECA_NAME_SIZE]);
/* The device that has the SSD's identity, whatever it holds. */
bool pairing_locate_device(const struct config *config, struct blockdev *ssd);
bool pairing_was_ssd(const struct config *config, const struct blockdev *dev);

/* Each notes devices in @config. */
void pairing_set_disk(struct config *config, const struct blockdev *disk);
void pairing_set_ssd_id(struct config *config, const struct blockdev *ssd);
/* They join the SSDs that it has. With none, they get a new uuid. */
void pairing_add_ssds(struct config *config, const struct ssds *ssds);
/* Less one that the other has left behind. */
void pairing_set_live_ssds(struct config *config, const struct live *live);
void pairing_keep_only(struct config *config, enum reca_dev dev);
void pairing_give_up_ssds(struct config *config, bool lost);

bool pairing_same_ssds(const struct config *a, const struct config *b);

#endif
