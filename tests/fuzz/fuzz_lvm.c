// SPDX-License-Identifier: GPL-2.0
/*
 * Whatever an LVM physical volume says, its volumes map to places within it.
 * An input is a mask for the label's areas and the area's header, and then the text.
 */
#include <sys/mman.h>
#include <unistd.h>

#include "../images/pv.h"
#include "device/foreign.h"
#include "device/lvm.h"
#include "fuzz.h"

#define DISK_BYTES	(64 << 20)
#define MASK_BYTES	64

static struct region disk = { .bytes = DISK_BYTES };
static struct blockdev dev;

static void write_pv(const u8 *data, size_t size)
{
	static u8 head[PV_HEAD_BYTES];

	pv_make(head, data + MASK_BYTES, size - MASK_BYTES, PV_AREA_BYTES - 512);
	for (int i = 0; i < MASK_BYTES / 2; i++) {
		head[PV_LABEL_AT + 88 + i] ^= data[i];
		head[PV_AREA_AT + 32 + i] ^= data[MASK_BYTES / 2 + i];
	}
	pv_seal(head);
	must(pwrite(disk.fd, head, sizeof(head), 0) == sizeof(head));
}

static void check_volume(const struct lvm_pv *pv, const struct lvm_volume *volume)
{
	struct region region;

	if (!lvm_map(pv, volume, &region))
		return;
	for (uint64_t offset = 0; offset < region.bytes; offset = offset * 4 + 512) {
		uint64_t on_disk, run = region_locate(&region, offset, &on_disk);

		must(!run || (volume->here && run <= region.bytes - offset &&
			      on_disk < DISK_BYTES && run <= DISK_BYTES - on_disk));
	}
	lvm_unmap(&region);
}

bool fuzz_one(const u8 *data, size_t size)
{
	struct foreign found;
	struct lvm_pv pv;

	if (size < MASK_BYTES || size > PV_AREA_BYTES - 512)
		return false;
	write_pv(data, size);
	if (!lvm_open(&disk, &pv))
		return false;
	for (size_t i = 0; i < pv.nr_volumes; i++)
		check_volume(&pv, &pv.volumes[i]);
	lvm_close(&pv);
	foreign_find_cache(&dev, &found);
	foreign_find_origin(&dev, 0, &found);
	return true;
}

static void seed(const char *name, const char *text)
{
	char input[4096] = "";

	must(format_text(input + MASK_BYTES, sizeof(input) - MASK_BYTES, "%s", text));
	fuzz_seed(name, input, MASK_BYTES + strlen(text));
}

void fuzz_setup(void)
{
	disk.fd = memfd_create("pv", 0);
	must(disk.fd >= 0 && !ftruncate(disk.fd, DISK_BYTES));
	FORMAT(dev.path, "/proc/self/fd/%d", disk.fd);
	seed("plain", GROUP(VISIBLE("a", LINEAR(1, 0, 4, pv0, 0) LINEAR(2, 4, 4, pv1, 0))
			    VISIBLE("b", STRIPED(8, pv0, 8, pv1, 8))));
	seed("cached",
	     GROUP(VISIBLE("a", SEGMENT(1, 0, 4, "cache", "cache_pool = \"p\" origin = \"o\""))
			   HIDDEN("p", SEGMENT(1, 0, 4, "cache-pool", "cache_mode = \"writeback\""))
				   HIDDEN("p_cdata", LINEAR(1, 0, 4, pv1, 0))
					   HIDDEN("o", LINEAR(1, 0, 4, pv0, 0))));
}
