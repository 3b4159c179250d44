// SPDX-License-Identifier: GPL-2.0
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "control.h"
#include "device/identity.h"
#include "device/signature.h"
#include "files/record.h"
#include "intent.h"
#include "progress.h"
#include "running.h"
#include "spare.h"
#include "sysfs.h"
#include "vet.h"

#define VERB	"replace a device of"

struct job {
	struct live live;
	bool of_disk;
	struct blockdev spare;
	struct reca_command command;
};

/* Through partitions, device-mapper, md, other volumes and loop devices. */
static bool lies_on(const char *name, const char *base)
{
	struct names below = {};
	char path[PATH_MAX];
	struct blockdev dev, holder;
	struct stat st;
	bool found;

	if (!blockdev_from_name(name, &dev))
		return false;
	found = !strcmp(basename(dev.whole_dir), base);
	FORMAT(path, "%s/slaves", dev.whole_dir);
	names_add_dir(&below, path, "");
	for (size_t i = 0; i < below.count && !found; i++)
		found = lies_on(below.name[i], base);
	names_free(&below);
	if (found || !sysfs_read(dev.whole_dir, "loop/backing_file", path, sizeof(path)) ||
	    stat(path, &st))
		return found;
	return blockdev_from_number(S_ISBLK(st.st_mode) ? st.st_rdev : st.st_dev, &holder) &&
	       lies_on(holder.name, base);
}

static enum status vet_spare(const struct job *job, const struct arguments *args,
			     char contents[REASON_SIZE])
{
	const struct blockdev *disk = &job->spare, *ssd = &job->spare;
	struct blockdev partner;

	if (!blockdev_from_name(job->of_disk ? job->live.ssd : job->live.disk, &partner))
		return fail("the %s of '%s' has gone", job->of_disk ? "SSD" : "disk",
			    job->live.name);
	*(job->of_disk ? &ssd : &disk) = &partner;
	if (lies_on(job->spare.name, job->live.device))
		return fail("%s lies on '%s' itself", job->spare.path, job->live.name);
	return vet_apart(disk, ssd) ?:
		       vet_roles(disk, ssd, job->of_disk || args->given & OPT(SLOW_SSD)) ?:
		       vet_ssd(job->live.name, &job->spare, args->given & OPT(FORCE), contents);
}

/* Nothing is erased until the driver has made its checks too. */
static enum status prepare(struct job *job, const struct arguments *args)
{
	struct reca_command *command = &job->command;
	char contents[REASON_SIZE] = { 0 };

	control_name(command, job->live.name,
		     RECA_F_DRY_RUN |
			     (args->given & OPT(SKIP_UNREADABLE) ? RECA_F_SKIP_UNREADABLE : 0));
	*(job->of_disk ? &command->disk_major : &command->ssd_major) = major(job->spare.number);
	*(job->of_disk ? &command->disk_minor : &command->ssd_minor) = minor(job->spare.number);
	if (vet_spare(job, args, contents))
		return STATUS_FAILED;
	if (job->of_disk)
		identity_of(&job->spare, command->disk_id);
	if (control_run(RECA_IOC_REPLACE, VERB, command))
		return STATUS_FAILED;
	command->flags &= ~RECA_F_DRY_RUN;
	if (!*contents)
		return STATUS_DONE;
	notice("erasing %s, which holds %s", job->spare.path, contents);
	return signature_wipe(&job->spare);
}

static enum status copy(struct job *job)
{
	struct progress progress;
	enum status status;
	int err;

	progress_begin(&progress, &job->live, "copying", "tier/uncopied_bytes");
	err = control_send(RECA_IOC_REPLACE, &job->command);
	progress_end(&progress);
	status = control_report(err, VERB, &job->command);
	if (err == -ENODATA)
		fail("overwrite those sectors, or add --skip-unreadable to give up what cannot be read");
	return status;
}

/* Saving has udev, LVM and the initramfs look at the devices again. */
static enum status record_devices(const char *name)
{
	struct config config;
	struct live live;

	control_forget_signal();
	if (record_lock(name))
		return STATUS_FAILED;
	if (!record_exists(name) || !live_find(name, &live))
		return STATUS_DONE;
	if (record_load(name, &config))
		return STATUS_FAILED;
	pairing_set_live_ssds(&config, &live);
	return intent_save(&config) ?: intent_reconcile(name);
}

/* The devices say which of them count, so the record can come last. */
enum status spare_replace(const struct arguments *args)
{
	struct job job = { .of_disk = args->disk };
	const char *old = job.of_disk ? job.live.disk : job.live.ssd;

	if (record_lock(args->cache) || running_require(args->cache, &job.live))
		return STATUS_FAILED;
	if (!job.live.tiered)
		return fail(
			"'%s' is a cache, and not a tiered volume; 'recactl attach --replace' replaces its SSD",
			args->cache);
	if (blockdev_from_path(args->disk ?: args->ssd, &job.spare))
		return STATUS_FAILED;
	if (!strcmp(job.spare.name, old)) {
		printf("'%s' has %s already.\n", args->cache, job.spare.path);
		return record_devices(args->cache);
	}
	if (prepare(&job, args))
		return STATUS_FAILED;
	/* Other commands, such as a stop, must not wait for hours. */
	record_unlock();
	if (copy(&job))
		return STATUS_FAILED;
	printf("'%s' now has %s, and /dev/%s is free.\n", args->cache, job.spare.path, old);
	if (record_devices(args->cache))
		return fail(
			"the volume starts all the same; 'recactl boot reconcile' corrects its record");
	return STATUS_DONE;
}
