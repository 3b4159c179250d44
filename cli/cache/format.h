/* SPDX-License-Identifier: GPL-2.0 */
/* Giving a cache new SSDs. Each way vets them, records them and has the driver format them. */
#ifndef RECACTL_FORMAT_H
#define RECACTL_FORMAT_H

#include "command.h"
#include "pairing.h"

/* Those that -s and --read-ssd name, for a cache on @disk. */
enum status format_take_ssds(const struct arguments *args, const struct blockdev *disk,
			     struct ssds *ssds);
/* For a new record: locks its name, vets the disk too, and begins @config. */
enum status format_take_devices(const struct arguments *args, struct config *config,
				struct blockdev *disk, struct ssds *ssds);

/* With @block_bytes, it makes a tiered volume, and the disk is formatted too. */
enum status format_and_start(struct config *config, const struct blockdev *disk,
			     const struct ssds *ssds, uint32_t block_bytes, bool force);
/* Makes the checks that format_and_start() would for a cache, and writes nothing. */
enum status format_rehearse(struct config *config, const struct blockdev *disk,
			    const struct ssds *ssds, bool force);
/* Records and starts a cache that has yet to be given an SSD. */
enum status format_start_bare(struct config *config, const struct blockdev *disk, bool dry_run);
enum status format_and_attach(struct config *config, const struct live *live,
			      const struct ssds *ssds, bool force);
/* Gives the disk a place on a running pool's @ssds, and starts its cache unless that runs. */
enum status format_join(const struct config *config, const struct blockdev *disk,
			const struct ssds *ssds, bool dry_run);
/* Starts a cache that has lost its SSD on @ssd, if that is blank or was one of its own. */
enum status format_again(struct config *config, const struct blockdev *disk,
			 const struct blockdev *ssd);

#endif
