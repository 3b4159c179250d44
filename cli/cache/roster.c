// SPDX-License-Identifier: GPL-2.0
#include <sys/ioctl.h>
#include <unistd.h>

#include "control.h"
#include "files/lineage.h"
#include "files/record.h"
#include "module.h"
#include "roster.h"
#include "running.h"

enum claim { UNRECORDED, GIVEN_UP, CLAIMED };

bool roster_read(const struct live *live, struct roster *roster)
{
	int fd = module_open(), err = 0;

	if (fd < 0)
		return false;
	for (uint32_t index = 0; !err; index++) {
		struct reca_pool_disk disk = { .index = index };

		FORMAT(disk.name, "%s", live->name);
		err = ioctl(fd, RECA_IOC_POOL_DISK, &disk) ? -errno : 0;
		if (err)
			break;
		roster->disks = need_memory(
			reallocarray(roster->disks, roster->count + 1, sizeof(disk)));
		roster->disks[roster->count++] = disk;
		index = disk.index;
	}
	close(fd);
	return err == -ENOENT;
}

bool roster_find(const struct config *config, struct reca_pool_disk *disk)
{
	struct roster roster = {};
	bool found = false;
	struct live live;

	if (!config->detached && live_find_pool(config->uuid, &live))
		roster_read(&live, &roster);
	for (size_t i = 0; i < roster.count && !found; i++) {
		*disk = roster.disks[i];
		found = !uuid_compare(disk->volume_uuid, config_identity(config));
	}
	free(roster.disks);
	return found;
}

/* A record that is behind the SSD has not heard of this place, and so cannot have given it up. */
static enum claim claim_by(const struct config *config, bool leaving, const uint8_t *volume_uuid)
{
	const uint8_t *identity = config_identity(config);

	if (!lineage_related(identity, volume_uuid))
		return UNRECORDED;
	if (lineage_newer(identity, volume_uuid) ||
	    (!uuid_compare(identity, volume_uuid) && (leaving || config->detached)))
		return GIVEN_UP;
	return CLAIMED;
}

/* @leaving may be NULL. It outranks a spare copy of its record. */
static enum claim find_claim(const struct config *leaving, const uint8_t *volume_uuid)
{
	enum claim claim = leaving ? claim_by(leaving, true, volume_uuid) : UNRECORDED;
	struct names names = {};
	char why[REASON_SIZE];
	struct config config;

	if (claim == UNRECORDED)
		record_list(&names);
	for (size_t i = 0; i < names.count && claim != CLAIMED; i++)
		if (record_read(names.name[i], &config, why))
			claim = claim_by(&config, false, volume_uuid) ?: claim;
	names_free(&names);
	return claim;
}

static enum status forget(const struct live *live, const struct reca_pool_disk *disk)
{
	struct reca_command command;
	int err;

	control_name(&command, live->name, RECA_F_FORCE);
	uuid_copy(command.volume_uuid, disk->volume_uuid);
	err = control_send(RECA_IOC_FORGET, &command);
	FORMAT(command.name, "%s", disk->name);
	return err == -ENOENT ? STATUS_DONE :
				control_report(err, "free the pool's space of", &command);
}

void roster_sweep(const struct config *config, bool leaving)
{
	struct roster roster = {};
	struct live live;

	if (live_find_pool(config->uuid, &live) && strcmp(live.state, "failed") != 0 &&
	    !(live_ssd_is(&live, RECA_SSD, RECA_SSD_FAILED) && !*live.read_ssd))
		roster_read(&live, &roster);
	for (const struct reca_pool_disk *disk = roster.disks; disk < roster.disks + roster.count;
	     disk++)
		if (!disk->running &&
		    find_claim(leaving ? config : NULL, disk->volume_uuid) == GIVEN_UP)
			forget(&live, disk);
	free(roster.disks);
}

struct remainder {
	const struct config *leaving;
	bool claimed;
	char strays[REASON_SIZE];
};

static void count_disk(const struct offline_report *disk, void *context)
{
	struct remainder *remainder = context;
	enum claim claim = find_claim(remainder->leaving, disk->volume_uuid);

	remainder->claimed |= claim == CLAIMED;
	if (claim == UNRECORDED)
		append_word(remainder->strays, sizeof(remainder->strays), disk->name);
}

bool roster_is_empty(const struct config *config, int fd, const char *path)
{
	struct remainder remainder = { .leaving = config };
	int err = offline_list_disks(fd, count_disk, &remainder);

	if (err)
		notice("%s is not erased, as its list of disks cannot be read: %s", path,
		       strerror(-err));
	else if (*remainder.strays && !remainder.claimed)
		notice("%s is not erased: it still has data of %s, which no record here names",
		       path, remainder.strays);
	return !err && !remainder.claimed && !*remainder.strays;
}

static enum status forget_stray(const struct live *live, const struct reca_pool_disk *disk,
				bool force)
{
	if (disk->dirty_bytes && !force)
		return fail(
			"'%s' has no record, and the pool of '%s' holds %s of its dirty data; --force gives that up",
			disk->name, live->name, human_size(disk->dirty_bytes).text);
	if (forget(live, disk))
		return STATUS_FAILED;
	running_report_loss(disk->name, disk->dirty_bytes);
	return STATUS_DONE;
}

static enum status forget_stray_of(const struct live *live, const char *name, bool force,
				   bool *found)
{
	enum status status = STATUS_DONE;
	struct roster roster = {};

	roster_read(live, &roster);
	for (const struct reca_pool_disk *disk = roster.disks;
	     disk < roster.disks + roster.count && !*found; disk++) {
		*found = !disk->running && !strcmp(disk->name, name) && find_claim(NULL, disk->volume_uuid) != CLAIMED;
		if (*found)
			status = forget_stray(live, disk, force);
	}
	free(roster.disks);
	return status;
}

enum status roster_forget_stray(const char *name, bool force, bool *found)
{
	enum status status = STATUS_DONE;
	struct names running = {};
	struct live live;
	uuid_t uuid;

	*found = false;
	live_list(&running);
	for (size_t i = 0; i < running.count && !*found; i++)
		if (live_find(running.name[i], &live) && live_volume_uuid(&live, uuid))
			status = forget_stray_of(&live, name, force, found);
	names_free(&running);
	return status;
}
