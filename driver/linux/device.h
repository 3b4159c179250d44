/* SPDX-License-Identifier: GPL-2.0 */
/* One cache as Linux sees it: a gendisk, a folder in sysfs and its lower devices. */
#ifndef RECA_DEVICE_H
#define RECA_DEVICE_H

#include <linux/bio.h>
#include <linux/device.h>
#include <linux/mempool.h>
#include <linux/percpu-refcount.h>

#include "metrics/observer.h"
#include "ssds.h"

/* A command that a signal has cut short starts again, unless the signal is caught: then EINTR. */
#define RECA_INTERRUPTED	(-ERESTARTNOHAND)

struct poll_table_struct;
struct reca_freeze;
struct reca_tenants;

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
	struct reca_lower backing;	/* the disk; the SSDs are the environment's */
	struct reca_tenants *tenants;	/* or NULL, until it has had one */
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

	struct mutex lock;		/* one command at a time: see reca_device_lock() */
	/* to a command on its whole pool, and to that one's probe */
	atomic_t loans;
	u32 suspensions;		/* so far */
	atomic64_t uncopied_bytes;	/* of a replacement */
	struct work_struct probe;
	bool answered;			/* the probe */
	struct list_head in_ssds;
	bool tiered;			/* set before it is published */
	bool hides_partitions;		/* set before it is published */
	struct reca_watched watched;
	struct reca_freeze *freeze;	/* while the disk is frozen: see freeze.c */
	bool unflushed;			/* a write has completed that no flush covers */
	atomic_t abandoned;		/* times that dirty data was given up */
	struct work_struct shutdown;
	struct completion shut_down;
	bool linked[RECA_NR_DEVS];
	bool shows_pool, shows_tenants;	/* in sysfs */
	int index;
	struct list_head link;		/* in the registry */

	struct mutex open_lock;		/* protects the next three, and the size */
	struct reca_topology topology;	/* the disk's, as last taken up */
	unsigned int openers;
	bool closing;

	struct device dev;		/* /sys/class/reca/NAME; its references are ours */
	/* protects the knobs, changes to the set, and the next six */
	struct mutex sysfs_lock;
	char ssd_names[RECA_NR_DEVS][BDEVNAME_SIZE];
	u8 uuid[RECA_UUID_SIZE];
	u8 volume_uuid[RECA_UUID_SIZE];
	bool owns_ssds;			/* their counters are added to its own */
	struct reca_counters inherited;	/* from those that it has owned */
	struct reca_counters zeroed;

	struct reca_observer observer;
	struct mutex advice_lock;	/* protects the next, and has no other mutex inside it */
	struct {
		u64 cache_bytes, hits, disk_ns;
	} advice;			/* as they were when the observer was zeroed */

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

/* Optional work neither waits for memory nor takes it from the reserves. */
#define RECA_GFP_OPTIONAL	(GFP_NOWAIT | __GFP_NOWARN | __GFP_NOMEMALLOC)

struct reca_buf {
	unsigned int nr_blocks;
	void *blocks[];
};

/* The part of @buf from @at on that lies in one block. Cuts @bytes down to it. */
static inline void *reca_buf_piece(struct reca_buf *buf, size_t at, size_t *bytes)
{
	*bytes = min_t(size_t, *bytes, RECA_BLOCK_SIZE - at % RECA_BLOCK_SIZE);
	return buf->blocks[at / RECA_BLOCK_SIZE] + at % RECA_BLOCK_SIZE;
}

/*
 * The bio must have room. Memory that follows the last shares its segment, so requests can be
 * longer.
 */
static inline void reca_bio_add(struct bio *bio, void *memory, size_t bytes)
{
	WARN_ON_ONCE(!bio_add_page(bio, virt_to_page(memory), bytes, offset_in_page(memory)));
}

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

static inline struct block_device *reca_lower_bdev(struct reca_device *rd, enum reca_dev dev)
{
	return dev == RECA_DISK ? rd->backing.bdev :
	       rd->env.ssds	? rd->env.ssds->lower[dev].bdev :
				  NULL;
}

/* The disk's present size, less what lies before the data. */
static inline sector_t reca_data_sectors(struct reca_device *rd)
{
	sector_t sectors = bdev_nr_sectors(rd->backing.bdev);

	return sectors - min(sectors, rd->engine.disk.data_start);
}

static inline bool reca_device_in_pool(struct reca_device *rd)
{
	return rd->engine.loaded && reca_set_shared(rd->engine.set);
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
int reca_env_init(struct reca_env *env, const char *name, int index);
u64 reca_env_total(struct reca_env *env, enum reca_stat stat);
void reca_env_exit(struct reca_env *env);

/* buf.c */
void *reca_block_alloc(gfp_t gfp);
void reca_block_free(void *block);
/* Gives @count blocks of a buffer from @first on fresh memory with the same contents. Sleeps. */
void reca_buf_renew(struct reca_buf *buf, unsigned int first, unsigned int count, void **old);

/* crc.c */
void reca_crc_init(void);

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

/* lower.c */
int reca_lower_claim(struct reca_lower *lower, enum reca_dev which,
		     const struct blk_holder_ops *ops, u32 major, u32 minor, char *why);
void reca_lower_link(struct reca_device *rd, enum reca_dev which);
void reca_lower_unlink(struct reca_device *rd, enum reca_dev which);
void reca_lower_release(struct reca_lower *lower);

/*
 * sharing.c: commands on all the caches of a set. They need the lock of one, and explain their
 * failures.
 */
void reca_sharing_init(struct reca_device *rd);
int reca_sharing_found(struct reca_device *rd, struct reca_command *cmd);
int reca_sharing_forget(struct reca_device *rd, struct reca_command *cmd);
int reca_sharing_describe(struct reca_device *rd, struct reca_pool_disk *disk);
int reca_sharing_attach_second(struct reca_device *rd, struct reca_command *cmd);
int reca_sharing_detach_failed(struct reca_device *rd, struct reca_command *cmd);
int reca_sharing_grow(struct reca_device *rd, struct reca_command *cmd);

/*
 * tiered.c, which needs the volume's lock, and spare.c, which needs only a reference. They explain
 * their failures.
 */
int reca_tiered_resize(struct reca_device *rd, struct reca_command *cmd);
int reca_tiered_replace(struct reca_device *rd, struct reca_command *cmd);

/* tenants.c. The first needs the device's lock, and the next two its sysfs_lock. */
int reca_tenants_set(struct reca_device *rd, struct reca_tenancy *tenancy);
ssize_t reca_tenants_show(struct reca_device *rd, u8 number, char *page);
void reca_tenants_zero(struct reca_device *rd);
void reca_tenants_free(struct reca_device *rd);
/* Whose a bio is, or 0. The second counts a read or a write that is done. */
u8 reca_tenants_find(struct reca_tenants *tenants, struct bio *bio);
void reca_tenants_count(struct reca_tenants *tenants, const struct reca_request *req);

/* steps.c: what commands are made of. Taking the lock waits for a command on the whole pool too. */
int reca_device_lock(struct reca_device *rd, unsigned int task_state);
bool reca_device_trylock(struct reca_device *rd);
/* The first leaves the gate closed, and the second opens it. */
void reca_device_suspend(struct reca_device *rd);
void reca_device_resume(struct reca_device *rd);
/* Within reca_clean_begin() and reca_clean_end(). */
int reca_device_await_clean(struct reca_device *rd, char *why);
/*
 * The gate would stay closed, and so hold up every request, until the SSD answers. The first asks
 * it.
 */
void reca_device_probe_ssds(struct reca_device *rd);
int reca_device_check_not_stuck(struct reca_device *rd, char *why);
/* As reca_engine_grow(). */
int reca_device_grow(struct reca_device *rd, sector_t sectors, bool may_wait);

/* device.c. These need the device's lock, and explain their failures. */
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

/* ioctls.c */
int reca_other_ioctl(unsigned int ioctl, void __user *arg);

/* registry.c */
int reca_registry_init(void);
void reca_registry_exit(void);
/* Returns it referenced and locked, or an ERR_PTR(). */
struct reca_device *reca_registry_add(const char *name, const struct reca_knobs *knobs);
struct reca_device *reca_registry_get(const char *name);
/* Returns the running cache of that name, referenced and locked, or an ERR_PTR(). */
struct reca_device *reca_registry_lock_running(const char *name);
void reca_registry_remove(struct reca_device *rd);
void reca_registry_get_classes(struct reca_class_table *table);
int reca_registry_load_classes(struct reca_class_table *update);

/*
 * sysfs_advice.c. What hit at one size says nothing of another, so the second starts again if that
 * has changed.
 */
void reca_advice_zero(struct reca_device *rd);
void reca_advice_follow(struct reca_device *rd, u64 cache_bytes);

/* sysfs.c and events.c */
extern const struct attribute_group *reca_groups[];
void reca_sysfs_init(void);
/*
 * These add or remove the folders of the pool and the tenants. They need the device's lock, and an
 * open gate.
 */
void reca_sysfs_follow(struct reca_device *rd);
void reca_sysfs_follow_tenants(struct reca_device *rd);
void reca_events_init(struct reca_device *rd);
void reca_events_enable(struct reca_device *rd, bool enable);

#endif
