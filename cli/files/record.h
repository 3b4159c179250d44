/* SPDX-License-Identifier: GPL-2.0 */
/* The recorded caches: NAME.conf in /etc/reca, or in $RECA_CONFIG_DIR. */
#ifndef RECACTL_RECORD_H
#define RECACTL_RECORD_H

#include "config.h"
#include "names.h"

/* Files beside a record have what an earlier recactl would refuse in it. */
#define RECORD_TENANTS	".tenants"
#define RECORD_PINS	".pins"

const char *record_dir(void);
/* /run/reca, or $RECA_RUN_DIR. */
const char *record_run_dir(void);

/*
 * Waits until no other recactl is changing this cache, and keeps them out until
 * this one exits, unlocks or locks another.
 */
enum status record_lock(const char *name);
void record_unlock(void);
/*
 * For commands that go from one cache of a pool to the next. It comes before their locks, and
 * outlasts them.
 */
enum status record_lock_pool(const uint8_t *pool);
/* Keeps the locks that it has. Only the holder of a pool's lock may, for that pool's caches. */
enum status record_lock_too(const char *name);

bool record_exists(const char *name);
/* False while /etc is read-only, and in the initramfs, whose records are only copies. */
bool record_writable(void);
/* After a failure, @config still has the disk's identity if that could be read. */
enum status record_load(const char *name, struct config *config);
/* These three are quiet. The first leaves "FILE:LINE: cause" in @why if it returns false. */
bool record_read(const char *name, struct config *config, char why[REASON_SIZE]);
void record_peek(const char *name, struct config *config);
bool record_says_tiered(const char *name);
enum status record_list(struct names *names);

/* These need the lock. A power cut leaves the old record or the new. Comments are kept. */
enum status record_save(const struct config *config);
enum status record_remove(const char *name);
/* One of those that failed, or was killed, may have left its change made but not durable. */
enum status record_sync(void);

void record_path_beside(const char *name, const char *suffix, char path[PATH_MAX]);
/* As keyfile_load(), but only of a regular file. */
int record_load_text(const char *path, struct keyfile *file);
/* These need the lock, and are as durable as a record. */
enum status record_save_beside(const char *name, const char *suffix, const char *text, mode_t mode);
enum status record_remove_beside(const char *name, const char *suffix);
/* record_remove() does this too, but an earlier recactl has left them. */
enum status record_clear_beside(const char *name);

#endif
