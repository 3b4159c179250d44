// SPDX-License-Identifier: GPL-2.0
/*
 * Where udevd runs, its rules hide a disk. Elsewhere this leaves what they would: the link
 * that LVM's filter rejects, and the property that btrfs-progs looks for in udev's database.
 */
#include <blkid/blkid.h>
#include <fcntl.h>
#include <inttypes.h>
#include <linux/btrfs.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "hide.h"
#include "names.h"
#include "sysfs.h"

#define UDEV_DIR	"/run/udev"
#define DATABASE	UDEV_DIR "/data"
#define LINK_DIR	"/dev/reca-members"
/* Tells our entries from udev's, and the disk from a later one with the same number. */
#define STAMP		"E:RECA_DISKSEQ=%" PRIu64

static bool udevd_runs(void)
{
	return !access(UDEV_DIR "/control", F_OK);
}

static bool btrfs_is_loaded(void)
{
	return !access("/sys/fs/btrfs", F_OK);
}

static bool holds_btrfs(const struct blockdev *dev)
{
	blkid_probe probe = blkid_new_probe_from_filename(dev->node);
	bool found;

	if (!probe)
		return false;
	blkid_probe_filter_superblocks_type(probe, BLKID_FLTR_ONLYIN, (char *[]){ "btrfs", NULL });
	found = !blkid_do_probe(probe);
	blkid_free_probe(probe);
	return found;
}

/* The kernel would open a member that it once was shown, whichever device is mounted. */
static void btrfs_forget(const struct blockdev *dev)
{
	int fd = btrfs_is_loaded() ? open("/dev/btrfs-control", O_RDWR | O_CLOEXEC) : -1;
	struct btrfs_ioctl_vol_args args = {};

	if (fd < 0)
		return;
	FORMAT(args.name, "%s", dev->node);
	ioctl(fd, BTRFS_IOC_FORGET_DEV, &args);
	close(fd);
}

static void entry_path(char path[PATH_MAX], dev_t number)
{
	format_text(path, PATH_MAX, DATABASE "/b%u:%u", major(number), minor(number));
}

static bool read_stamp(dev_t number, uint64_t *stamp)
{
	char path[PATH_MAX];
	FILE *stream;
	bool ours;

	entry_path(path, number);
	stream = fopen(path, "re");
	if (!stream)
		return false;
	ours = fscanf(stream, "E:RECA_DISKSEQ=%" SCNu64, stamp) == 1;
	fclose(stream);
	return ours;
}

static void add_entry(const struct blockdev *dev)
{
	char path[PATH_MAX];
	FILE *stream;

	mkdir(UDEV_DIR, 0755);
	mkdir(DATABASE, 0755);
	entry_path(path, dev->number);
	stream = fopen(path, "we");
	if (stream)
		fprintf(stream, STAMP "\nE:DM_MULTIPATH_DEVICE_PATH=1\n",
			sysfs_number(dev->whole_dir, "diskseq"));
	if (!stream || fclose(stream))
		notice("'btrfs device scan' may take %s: cannot write %s: %s", dev->node, path,
		       strerror(errno));
}

static void remove_entry(dev_t number)
{
	char path[PATH_MAX];
	uint64_t stamp;

	entry_path(path, number);
	if (read_stamp(number, &stamp) && !unlink(path) && !rmdir(DATABASE))
		rmdir(UDEV_DIR);
}

static bool is_stale(dev_t number)
{
	struct blockdev dev;
	uint64_t stamp;

	return read_stamp(number, &stamp) && (!blockdev_from_number(number, &dev) ||
					      stamp != sysfs_number(dev.whole_dir, "diskseq"));
}

/* Nothing else removes the entry of a disk that is gone, and a cache may get its number. */
static void remove_stale_entries(void)
{
	struct names names = {};
	unsigned int major, minor;

	names_add_dir(&names, DATABASE, "");
	for (size_t i = 0; i < names.count; i++)
		if (sscanf(names.name[i], "b%u:%u", &major, &minor) == 2 &&
		    is_stale(makedev(major, minor)))
			remove_entry(makedev(major, minor));
	names_free(&names);
}

static void set_link(const struct blockdev *dev, bool on)
{
	char link[PATH_MAX];

	FORMAT(link, LINK_DIR "/%s", dev->name);
	if (!on) {
		unlink(link);
		return;
	}
	mkdir(LINK_DIR, 0755);
	if (symlink(dev->node, link) && errno != EEXIST)
		notice("LVM may take %s: cannot make %s: %s", dev->node, link, strerror(errno));
}

static bool is_part_of(const struct blockdev *dev, const struct blockdev *disk)
{
	return dev->number == disk->number || !strcmp(dev->whole_dir, disk->dir);
}

static bool hide(const struct blockdev *dev, void *disk)
{
	if (!is_part_of(dev, disk))
		return false;
	if (!udevd_runs()) {
		set_link(dev, true);
		/* Only for btrfs, since mdadm takes udev's folder to mean that udevd runs. */
		if (btrfs_is_loaded() || holds_btrfs(dev))
			add_entry(dev);
	}
	btrfs_forget(dev);
	return false;
}

static bool unhide(const struct blockdev *dev, void *disk)
{
	if (is_part_of(dev, disk)) {
		set_link(dev, false);
		remove_entry(dev->number);
	}
	return false;
}

void hide_disk(const struct blockdev *disk)
{
	if (!udevd_runs())
		remove_stale_entries();
	blockdev_scan(disk, hide, (void *)disk);
}

void unhide_disk(const struct blockdev *disk)
{
	if (!udevd_runs())
		blockdev_scan(disk, unhide, (void *)disk);
}
