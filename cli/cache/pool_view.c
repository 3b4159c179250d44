// SPDX-License-Identifier: GPL-2.0
#include <unistd.h>

#include "pool.h"
#include "pool_view.h"
#include "roster.h"
#include "snapshot.h"
#include "sysfs.h"

/* @disk is NULL if nothing says how much it has cached. */
static void add_member(json_object *members, const char *name, bool running,
		       const struct reca_pool_disk *disk)
{
	json_object *member = json_append_object(members);

	json_add_text(member, "name", name);
	json_add_flag(member, "running", running);
	if (!disk)
		return;
	json_add_number(member, "cached_bytes", disk->cached_bytes);
	json_add_number(member, "dirty_bytes", disk->dirty_bytes);
}

/* Only root can ask the driver about the stopped disks. */
static void add_from_driver(json_object *members, const struct live *host, struct names *listed)
{
	struct roster roster = {};
	bool known = !geteuid() && roster_read(host, &roster);

	for (struct reca_pool_disk *disk = roster.disks;
	     known && disk < roster.disks + roster.count; disk++) {
		add_member(members, make_printable(disk->name), disk->running, disk);
		names_add(listed, disk->name);
	}
	free(roster.disks);
}

static void add_from_records(json_object *members, const struct config *config,
			     const struct names *listed)
{
	struct names names = {};
	struct live live;

	pool_members(config, &names);
	for (size_t i = 0; i < names.count; i++) {
		bool running = live_find(names.name[i], &live);
		struct reca_pool_disk disk = {
			.cached_bytes = sysfs_number(live.dir, "stats/cached_bytes"),
			.dirty_bytes = live_dirty_bytes(&live),
		};

		if (!names_have(listed, live.name))
			add_member(members, live.name, running, running ? &disk : NULL);
	}
	names_free(&names);
}

static void add_totals(json_object *pool, const struct live *host)
{
	static const char *const files[] = {
		"disks", "running_disks", "cached_bytes", "dirty_bytes", "memory_bytes", "ssd_read_bytes",
		"ssd_written_bytes",
	};
	char dir[PATH_MAX];

	FORMAT(dir, "%s/pool", host->dir);
	json_add_number(pool, "cache_bytes", sysfs_number(host->dir, "cache_bytes"));
	for (size_t i = 0; i < ARRAY_SIZE(files); i++)
		json_add_number(pool, files[i], sysfs_number(dir, files[i]));
}

void pool_view_add(json_object *cache, const char *name)
{
	struct names listed = {};
	json_object *pool, *members;
	struct config config;
	struct live host;
	bool runs;

	if (!pool_peek(name, &config))
		return;
	runs = live_find_pool(config.uuid, &host);
	pool = json_add_object(cache, "pool");
	json_add_text(pool, "id", uuid_text(config.pool).text);
	json_add_text(pool, "volume_uuid", uuid_text(config.volume_uuid).text);
	if (runs)
		add_totals(pool, &host);
	members = json_add_array(pool, "members");
	if (runs)
		add_from_driver(members, &host, &listed);
	add_from_records(members, &config, &listed);
	names_free(&listed);
}

static void add_size(struct table *table, json_object *member, const char *key)
{
	table_add(table, "%s",
		  snapshot_field(member, NULL, key) ?
			  human_size(snapshot_number(member, NULL, key)).text :
			  "-");
}

void pool_view_print(json_object *cache)
{
	json_object *members = snapshot_field(cache, "pool", "members");
	struct table table = { .columns = 4, .right = 1 << 2 | 1 << 3 };

	if (!members)
		return;
	if (snapshot_field(cache, "pool", "cache_bytes"))
		printf("\nThe pool of '%s' uses %s of %s, and %s is dirty.\n",
		       snapshot_text(cache, NULL, "name"),
		       human_size(snapshot_number(cache, "pool", "cached_bytes")).text,
		       human_size(snapshot_number(cache, "pool", "cache_bytes")).text,
		       human_size(snapshot_number(cache, "pool", "dirty_bytes")).text);
	else
		printf("\nThe pool of '%s' is not running.\n", snapshot_text(cache, NULL, "name"));
	table_add_row(&table, (const char *[]){ "MEMBER", "RUNNING", "CACHED", "DIRTY" });
	for (size_t i = 0; i < json_object_array_length(members); i++) {
		json_object *member = json_object_array_get_idx(members, i);

		table_add(&table, "%s", snapshot_text(member, NULL, "name"));
		table_add(&table, "%s", snapshot_number(member, NULL, "running") ? "yes" : "no");
		add_size(&table, member, "cached_bytes");
		add_size(&table, member, "dirty_bytes");
	}
	table_print(&table);
}

void pool_view_print_all(json_object *caches)
{
	struct names printed = {};

	for (size_t i = 0; i < json_object_array_length(caches); i++) {
		json_object *cache = json_object_array_get_idx(caches, i);

		if (!names_have(&printed, snapshot_text(cache, "pool", "id")))
			pool_view_print(cache);
		names_add(&printed, snapshot_text(cache, "pool", "id"));
	}
	names_free(&printed);
}
