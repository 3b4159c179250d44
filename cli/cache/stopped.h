/* SPDX-License-Identifier: GPL-2.0 */
/* Cleaning a stopped cache in user space, with no need of the module. */
#ifndef RECACTL_STOPPED_H
#define RECACTL_STOPPED_H

#include "offline.h"
#include "pairing.h"

enum status stopped_clean(const struct config *config, bool keep_dirty);

/* Cleans ahead of letting the SSD go. @force goes on past a failure, and says so. */
enum status stopped_drain(const struct config *config, bool keep_dirty, bool force);

/* Frees the disk's space in a pool that does not run, once the record has given that up. */
void stopped_leave(const struct config *config);

/* Opens the one or two @paths that are not NULL, and closes them. */
enum status stopped_open(struct offline_ssds *ssds, const char *const paths[2], int flags);
enum status stopped_open_ssds(struct offline_ssds *fds, const struct ssds *ssds, int flags);
void stopped_close(struct offline_ssds *ssds);

enum status stopped_check(struct offline_ssds ssds, const char *ssd_path,
			  struct offline_report *report);
/* Writes its dirty data to a block device or an image. @report is from stopped_check(). */
enum status stopped_flush(struct offline_ssds ssds, const char *disk_path, bool keep_dirty,
			  const struct offline_report *report);

#endif
