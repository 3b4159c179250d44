// SPDX-License-Identifier: GPL-2.0
#include "pool.h"

#define TURN		40	/* requests */
#define TURNS		4
/* The number of the disk that leaves. */
#define GONE		POOL_DISKS

const char *const pool_names[POOL_DISKS] = { "sample", "second", "third" };

void pool_volume_uuid(u32 disk, u8 *uuid)
{
	for (int i = 0; i < RECA_UUID_SIZE; i++)
		uuid[i] = 0x11 * i + disk;
}

static void boot_beside(struct host *host, struct host *first)
{
	reca_for_each_ssd(dev)
		host->devices[dev] = first->devices[dev];
	host_boot_beside(host, first);
	host->engine.disk.sector_size = 1 << SECTOR_SHIFT;
}

static int join(struct host *host, struct host *first, u32 disk, u32 flags)
{
	struct reca_disk_super identity = {};

	pool_volume_uuid(disk, identity.uuid);
	snprintf(identity.name, sizeof(identity.name), "%s",
		 disk == GONE ? "gone" : pool_names[disk]);
	snprintf(identity.disk_id, sizeof(identity.disk_id), "serial:%s-disk", identity.name);
	host->engine.start_flags = flags;
	return reca_engine_join(&host->engine, &first->set, &identity, host->why) ?:
	       reca_engine_check(&host->engine, host->why);
}

static void add_disk(struct host *host, struct host *first, u32 disk)
{
	boot_beside(host, first);
	must(!join(host, first, disk, RECA_F_JOIN));
	host_start(host);
}

static void stop_disk(struct host *host)
{
	host_stop(host);
	must(!reca_engine_unload(&host->engine, RECA_PHASE_STOPPED));
}

/* It has no disk of its own to write to, so that any of its data that turns up is plainly wrong. */
static sector_t come_and_go(struct host *host, struct host *first)
{
	static u8 written[SAMPLE_DISK_SECTORS << SECTOR_SHIFT];
	u64 stored = host->devices[RECA_DISK].stored;
	sector_t base;

	host->devices[RECA_DISK].stored = 0;
	add_disk(host, first, GONE);
	base = host->engine.disk.base;
	sample_requests(host, stored ? written : NULL, 9000, TURN);
	must(!reca_engine_suspend(&host->engine) &&
	     !reca_journal_rewrite(&first->set.meta.journal));
	must(!reca_engine_leave(&host->engine) &&
	     !reca_engine_unload(&host->engine, RECA_PHASE_STOPPED));
	host->devices[RECA_DISK].stored = stored;
	return base;
}

static void found(struct host *first, u8 *mirror)
{
	host_boot(first);
	host_format(first, 0);
	host_start(first);
	sample_requests(first, mirror, 1, TURN);
	must(!reca_engine_suspend(&first->engine) &&
	     !reca_engine_share(&first->engine, first->why));
	must(!reca_engine_keep_clean(&first->engine) && !reca_engine_resume(&first->engine));
}

void pool_run(struct host *hosts, u8 *const mirrors[POOL_DISKS], u64 grown_sectors)
{
	sector_t base;

	found(hosts, mirrors[0]);
	base = come_and_go(&hosts[1], hosts);
	add_disk(&hosts[1], hosts, 1);
	add_disk(&hosts[2], hosts, 2);
	must(hosts[1].engine.disk.base == base);
	for (u32 turn = 1; turn <= TURNS; turn++) {
		for (u32 disk = 0; disk < POOL_DISKS; disk++)
			sample_requests(&hosts[disk], mirrors[disk], 1000 * disk + turn * TURN + 1,
					TURN);
		if (grown_sectors && turn == TURNS / 2)
			host_grow(hosts, POOL_DISKS, grown_sectors);
	}
	stop_disk(&hosts[2]);
	for (u32 disk = 0; disk < 2; disk++)
		sample_requests(&hosts[disk], mirrors[disk], 1000 * disk + (TURNS + 1) * TURN + 1,
				TURN / 4);
}

void pool_stop(struct host *hosts)
{
	for (u32 disk = 0; disk < POOL_DISKS; disk++)
		if (hosts[disk].engine.phase == RECA_PHASE_RUNNING)
			stop_disk(&hosts[disk]);
	must(!reca_set_stop(&hosts->set));
}

int pool_start(struct host *hosts)
{
	host_boot(hosts);
	hosts->engine.disk.sector_size = 1 << SECTOR_SHIFT;
	for (u32 disk = 1; disk < POOL_DISKS; disk++)
		boot_beside(&hosts[disk], hosts);
	return host_read_super(hosts) ?:
		       reca_set_start(&hosts->set, &hosts->engine.knobs, &hosts->super,
				      hosts->members.pair ? HOST_RAM_PAGES : 0, &hosts->members,
				      hosts->why);
}

int pool_join(struct host *hosts, u32 disk, bool keep_dirty)
{
	return join(&hosts[disk], hosts, disk, keep_dirty ? RECA_F_KEEP_DIRTY : 0);
}
