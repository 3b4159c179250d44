/* SPDX-License-Identifier: GPL-2.0 */
/* Finding a recorded cache's devices by what they are, whatever they are called today. */
#ifndef RECACTL_PAIRING_H
#define RECACTL_PAIRING_H

#include "mirror/members.h"
#include "files/config.h"
#include "live.h"
#include "offline.h"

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
 * Does @dev hold this cache, of any generation? The report is of the latest, and in a pool of its
 * disk.
 */
bool pairing_read_relative(const struct config *config, const struct blockdev *dev,
			   struct offline_report *report);
/* The same, unless @dev only shows a copy of an SSD. */
bool pairing_holds_relative(const struct config *config, const struct blockdev *dev,
			    struct offline_report *report);

static inline enum reca_dev pairing_place_of(const struct offline_report *report)
{
	return report->role == RECA_ROLE_READ_SSD ? RECA_READ_SSD : RECA_SSD;
}

/* The device that has the SSD's identity, whatever it holds. */
bool pairing_locate_device(const struct config *config, struct blockdev *ssd);
/* Never of a pool, as other disks have data there. */
bool pairing_was_ssd(const struct config *config, const struct blockdev *dev);

/* Each notes devices in @config. */
void pairing_set_disk(struct config *config, const struct blockdev *disk);
void pairing_set_ssd_id(struct config *config, const struct blockdev *ssd);
void pairing_begin_generation(struct config *config);
/*
 * After the uuid. An SSD that is @shared puts the record in a pool, and nothing here takes it out.
 */
void pairing_set_volume(struct config *config, const uint8_t *volume_uuid, bool shared);
/* @from is another record of the pool. */
void pairing_copy_ssds(struct config *config, const struct config *from);
/* They join the SSDs that it has. With none, they get a new uuid. */
void pairing_add_ssds(struct config *config, const struct ssds *ssds);
/* Less one that the other has left behind. */
void pairing_set_live_ssds(struct config *config, const struct live *live);
void pairing_keep_only(struct config *config, enum reca_dev dev);
void pairing_give_up_ssds(struct config *config, bool lost);

bool pairing_same_ssds(const struct config *a, const struct config *b);

#endif
