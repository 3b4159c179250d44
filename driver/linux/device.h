/* SPDX-License-Identifier: GPL-2.0 */
/* One cache as Linux sees it: a gendisk, a folder in sysfs and its lower devices. */
#ifndef RECA_DEVICE_H
#define RECA_DEVICE_H

#include <linux/device.h>
#include <linux/mempool.h>
#include <linux/percpu-refcount.h>

#include "compat.h"
#include "engine.h"

/* A command that a signal has cut short starts again, unless the signal is caught: then EINTR. */
#define RECA_INTERRUPTED	(-ERESTARTNOHAND)

struct poll_table_struct;
struct reca_bounce;
struct reca_flight_lane;
struct reca_freeze;
struct reca_watchdog;

enum reca_gate_state { RECA_GATE_OPEN, RECA_GATE_CLOSED, RECA_GATE_SHUT };

/* Keeps requests out of the engine while its SSDs change. */
struct reca_gate {
	struct percpu_ref users;
	struct completion empty;
	spinlock_t lock;	/* protects the state and the list */
	enum reca_gate_state state;
	struct bio_list held;
};

/* The places on the disk that user space has asked the next stop to note. */
struct reca_watched {
	u64 sectors[RECA_MAX_WATCHED];
	u32 count;
	bool complete;
	unsigned long written;	/* sectors that the device had taken by then */
};

struct reca_device {
	struct reca_engine engine;
	struct reca_env env;
	struct reca_gate gate;
	struct reca_lower lower[RECA_NR_DEVS];
	struct reca_bounce *bounce[RECA_NR_DEVS];	/* for an SSD that is fussy about alignment */
	struct reca_watchdog *watchdogs[RECA_NR_DEVS];
	mempool_t requests;
	struct reca_bio * __percpu *spare_request;
	struct bio_set bios;
	struct bio_set splits;
	struct workqueue_struct *punts;	/* see nowait.c */
	struct shrinker *shrinker;
	struct gendisk *disk;

	struct list_head taps;
	spinlock_t tap_lock;		/* protects the taps */
	wait_queue_head_t tap_wait;

	struct mutex lock;		/* one command at a time */
	bool tiered;			/* set before it is published */
	bool hides_partitions;		/* set before it is published */
	struct reca_watched watched;
	struct reca_freeze *freeze;	/* while the disk is frozen: see freeze.c */
	bool unflushed;			/* a write has completed that no flush covers */
	atomic_t hung_ssds;
	atomic_t abandoned;		/* times that dirty data was given up */
	struct work_struct shutdown;
	struct completion shut_down;
	bool linked[RECA_NR_DEVS];
	int index;
	struct list_head link;		/* in the registry */

	struct mutex open_lock;		/* protects the next three, and the size */
	struct reca_topology topology;	/* the disk's, as last taken up */
	unsigned int openers;
	bool closing;

	struct device dev;		/* /sys/class/reca/NAME; its references are ours */
	struct mutex sysfs_lock;	/* protects the knobs, and the next three */
	char ssd_names[RECA_NR_DEVS][BDEVNAME_SIZE];
	u8 uuid[RECA_UUID_SIZE];
	struct reca_counters zeroed;

	bool announcing;		/* the rest belongs to the environment's notify work */
	enum reca_state announced_state;
	enum reca_ssd_state announced_ssds[RECA_NR_DEVS];
	u64 announced_switch;
	bool announced_write_back;
	bool announced_cold;
};

struct reca_bio {
	union {
		struct reca_request req;
		union reca_any_request room;
	};
	struct bio *bio;
	unsigned long start_time;
	pid_t pid;		/* of its submitter */
	bool clone_used;
	bool covers_writes;	/* it is a flush, and took the device's @unflushed */
	bool nowait;		/* its submitter must not sleep, and no worker has taken over */
	struct bio clone;	/* most requests need only the one */

	/* Only for a request that came with @nowait. */
	struct work_struct work;
	struct reca_transfer transfer;	/* the clone's */
};

struct reca_buf {
	unsigned int nr_pages;
	struct page *pages[];
};

static inline struct reca_device *reca_device_of(struct reca_env *env)
{
	return container_of(env, struct reca_device, env);
}

static inline struct reca_device *to_reca_device(struct device *dev)
{
	return container_of(dev, struct reca_device, dev);
}

static inline struct bio *reca_bio_of(struct reca_request *req)
{
	return container_of(req, struct reca_bio, req)->bio;
}

static inline bool reca_device_stopped(struct reca_device *rd)
{
	return reca_engine_phase(&rd->engine) == RECA_PHASE_STOPPED;
}

/* Leaves a request whose submitter must not sleep to a worker. Any context will do. */
static inline void reca_punt(struct reca_device *rd, struct reca_bio *rb, work_func_t fn)
{
	rb->nowait = false;
	INIT_WORK(&rb->work, fn);
	queue_work(rd->punts, &rb->work);
}

/* env.c */
int reca_env_init(struct reca_env *env, int index);
void reca_env_exit(struct reca_env *env);

/* Gives @count pages of a buffer from @first on fresh memory with the same contents. Sleeps. */
void reca_buf_renew(struct reca_buf *buf, unsigned int first, unsigned int count, struct page **old);

/* crc.c */
void reca_crc_init(void);

/* watchdog.c. A flight is a bio to an SSD, with no memory of a caller's. */
struct reca_flight {
	void (*end)(struct reca_flight *flight, int error);	/* called once, from any context */
	void *owner;
	struct reca_bio *repeats;	/* or NULL: the request whose bio is told not to wait */
	struct reca_buf *buf;		/* or NULL; the bio has these of its pages: */
	unsigned int first_page, nr_pages;
	enum reca_dev dev;

	/* The watchdog's. */
	struct reca_watchdog *watchdog;
	struct reca_flight_lane *lane;
	struct list_head link;
	unsigned long sent;
	bool may_be_throttled, abandoned;
	struct bio bio;
};

struct reca_watchdog *reca_watchdog_new(struct reca_device *rd, enum reca_dev dev);
/* If the SSD still has bios, this takes over the hold on it, until they end. */
void reca_watchdog_free(struct reca_watchdog *wd);
int reca_watchdogs_init(void);
void reca_watchdogs_exit(void);
/* The SSDs that have yet to answer, whether or not a cache still has them. */
ssize_t reca_watchdogs_show_hung(char *page);
/* Its bio has no device yet. The second may sleep. */
struct reca_flight *reca_flight_new(struct reca_watchdog *wd, blk_opf_t opf, unsigned int nr_vecs);
void reca_flight_submit(struct reca_flight *flight);
bool reca_watchdog_hung(const struct reca_watchdog *wd);
/* A bio with a caller's memory goes to the SSD, or has ended. */
void reca_watchdog_note_sent(struct reca_watchdog *wd);
void reca_watchdog_note_ended(struct reca_watchdog *wd);
/* Has it hung with any of those? Waits until it has answered one, or until that is known. */
bool reca_watchdog_holds_requests(struct reca_watchdog *wd);

/* To the engine ETIME means that an SSD has hung, so a device's own must not look like it. */
static inline int reca_ssd_errno(blk_status_t status)
{
	int error = status ? blk_status_to_errno(status) : 0;

	return error == -RECA_EHUNG ? -ETIMEDOUT : error;
}

/* bounce.c */
struct reca_bounce *reca_bounce_new(struct reca_device *rd, enum reca_dev dev);
void reca_bounce_free(struct reca_bounce *bounce);
bool reca_bounce_needed(const struct reca_bounce *bounce, const struct reca_transfer *t);
void reca_bounce_submit(struct reca_bounce *bounce, struct reca_io *io,
			const struct reca_transfer *t);

/* gate.c */
int reca_gate_init(struct reca_gate *gate);
void reca_gate_exit(struct reca_gate *gate);
/* False: the gate has taken the bio, to submit again or to fail. */
bool reca_gate_enter_slow(struct reca_gate *gate, struct bio *bio);
void reca_gate_close(struct reca_gate *gate);
void reca_gate_open(struct reca_gate *gate);
/* Returns once every request that came before it has finished. */
void reca_gate_cycle(struct reca_gate *gate);
/* A closed gate fails all I/O from now on. */
void reca_gate_shut(struct reca_gate *gate);

/* nowait.c */
void reca_nowait_submit(struct reca_device *rd, struct reca_bio *rb);

/* gendisk.c */
extern struct kmem_cache *reca_request_slab;
int reca_gendisk_init(struct reca_device *rd);
void reca_gendisk_exit(struct reca_device *rd);
int reca_gendisk_add(struct reca_device *rd);
int reca_gendisk_resize(struct reca_device *rd, char *why);
/* Turns away new openers, unless it has some: then it returns false. */
bool reca_gendisk_set_closing(struct reca_device *rd, bool closing);
/* Adds those that are not among the first @count of @sectors, and returns the new count. */
u32 reca_gendisk_add_partition_starts(struct reca_device *rd, u64 *sectors, u32 count, u32 room);

/* freeze.c: for the holder of the disk. NULL if the kernel tells holders of no freeze. */
const struct blk_holder_ops *reca_freeze_ops(void);

/* shrinker.c */
int reca_shrinker_add(struct reca_device *rd);
void reca_shrinker_remove(struct reca_device *rd);

/* limits.c */
struct gendisk *reca_limits_alloc_disk(struct reca_device *rd);
void reca_limits_follow(struct reca_device *rd);

/* lower.c, ssds.c and device.c. These need the device's lock, and explain their failures. */
int reca_lower_claim(struct reca_device *rd, enum reca_dev which, u32 major, u32 minor, char *why);
void reca_lower_link(struct reca_device *rd, enum reca_dev which);
void reca_lower_unlink(struct reca_device *rd, enum reca_dev which);
void reca_lower_release(struct reca_device *rd, enum reca_dev which);

/* Leaves the engine suspended, except in a dry run. The caller undoes a failure. */
int reca_ssds_load(struct reca_device *rd, struct reca_command *cmd);
/* A second SSD for a running cache is claimed and checked first, and joins while that is quiet. */
int reca_ssds_claim_second(struct reca_device *rd, struct reca_command *cmd, enum reca_dev *dev);
int reca_ssds_join(struct reca_device *rd, struct reca_command *cmd, enum reca_dev dev);
void reca_ssds_release_one(struct reca_device *rd, enum reca_dev dev);
void reca_ssds_show(struct reca_device *rd);
void reca_ssds_release(struct reca_device *rd);

int reca_device_start(struct reca_device *rd, struct reca_command *cmd);
int reca_device_stop(struct reca_device *rd, struct reca_command *cmd);
int reca_device_attach(struct reca_device *rd, struct reca_command *cmd);
int reca_device_detach(struct reca_device *rd, struct reca_command *cmd);
int reca_device_hold(struct reca_device *rd, struct reca_command *cmd);
void reca_device_shutdown(struct reca_device *rd);
/* These need only a reference. */
int reca_device_migrate(struct reca_device *rd, struct reca_command *cmd);
int reca_device_keep(struct reca_device *rd, struct reca_command *cmd);
int reca_device_clean(struct reca_device *rd, struct reca_command *cmd);

/* watch.c. These need the device's lock, and the second a suspended engine. */
void reca_watch_set(struct reca_device *rd, const struct reca_watch *watch);
int reca_watch_close(struct reca_device *rd);

/* tap.c: what the control device does once it is a tap, and reca_submit() while there is one. */
int reca_tap_open(struct reca_device *rd, struct reca_command *cmd, struct file *file);
ssize_t reca_tap_read(struct file *file, char __user *buffer, size_t bytes, loff_t *unused);
ssize_t reca_tap_write(struct file *file, const char __user *buffer, size_t bytes, loff_t *unused);
__poll_t reca_tap_poll(struct file *file, struct poll_table_struct *table);
int reca_tap_release(struct inode *inode, struct file *file);
void reca_tap_submit(struct reca_device *rd, struct reca_request *req);

static inline void reca_request_submit(struct reca_device *rd, struct reca_bio *rb)
{
	if (likely(list_empty(&rd->taps)))
		reca_submit(&rd->engine, &rb->req);
	else
		reca_tap_submit(rd, &rb->req);
}

/* registry.c */
int reca_registry_init(void);
void reca_registry_exit(void);
/* Returns it referenced and locked, or an ERR_PTR(). */
struct reca_device *reca_registry_add(const char *name, const struct reca_knobs *knobs);
struct reca_device *reca_registry_get(const char *name);
void reca_registry_remove(struct reca_device *rd);
void reca_registry_get_classes(struct reca_class_table *table);
int reca_registry_load_classes(struct reca_class_table *update);

/* sysfs.c and events.c */
extern const struct attribute_group *reca_groups[];
void reca_sysfs_init(void);
void reca_events_init(struct reca_device *rd);
void reca_events_enable(struct reca_device *rd, bool enable);

#endif
