/* SPDX-License-Identifier: GPL-2.0 */
/* LVM2 physical volumes in memory, since LVM itself writes only to block devices. */
#ifndef TESTS_PV_H
#define TESTS_PV_H

#include "device/lvm_label.h"

#define PV_LABEL_AT	512
#define PV_AREA_AT	4096
#define PV_AREA_BYTES	16384
#define PV_HEAD_BYTES	(PV_AREA_AT + PV_AREA_BYTES)

/* A group on this PV, pv0, and one other. Extents have 1 MiB, and the first is at 1 MiB. */
#define GROUP(volumes) \
	"vg {\nextent_size = 2048 # 1 MiB\nphysical_volumes {\n" \
	"pv1 {\nid = \"bbbbbb-bbbb-bbbb-bbbb-bbbb-bbbb-bbbbbb\"\npe_start = 384\n}\n" \
	"pv0 {\nid = \"aaaaaa-aaaa-aaaa-aaaa-aaaa-aaaa-aaaaaa\"\npe_start = 2048\n}\n}\n" \
	"logical_volumes {\n" volumes "}\n}\ndescription = \"a \\\"quoted\\\" } word\"\n"
#define VISIBLE(name, segments)	name " {\nstatus = [\"READ\", \"VISIBLE\"]\n" segments "}\n"
#define HIDDEN(name, segments)	name " {\nstatus = [\"READ\"]\nflags = []\n" segments "}\n"
#define SEGMENT(number, start, count, type, rest) \
	"segment" #number " {\nstart_extent = " #start "\nextent_count = " #count \
	"\ntype = \"" type "\"\n" rest "\n}\n"
#define LINEAR(number, start, count, pv, extent) \
	SEGMENT(number, start, count, "striped", \
		"stripe_count = 1\nstripes = [\n\"" #pv "\", " #extent "\n]")
#define STRIPED(count, first, first_extent, second, second_extent) \
	SEGMENT(1, 0, count, "striped", "stripe_count = 2\nstripe_size = 128\nstripes = [\"" \
		#first "\", " #first_extent ",\n\"" #second "\", " #second_extent "]")

static inline void pv_put(uint8_t *at, uint64_t value, int bytes)
{
	for (int i = 0; i < bytes; i++)
		at[i] = value >> 8 * i;
}

static inline void pv_seal(uint8_t head[PV_HEAD_BYTES])
{
	uint8_t *label = head + PV_LABEL_AT, *area = head + PV_AREA_AT;

	pv_put(label + 16, lvm_checksum(label + 20, 492), 4);
	pv_put(area, lvm_checksum(area + 4, 508), 4);
}

/* The text starts @at bytes into the metadata area, and wraps round at its end. */
static inline void pv_make(uint8_t head[PV_HEAD_BYTES], const void *text, size_t size, size_t at)
{
	static const char label_magic[8] = "LABELONE", type[8] = "LVM2 001";
	static const char area_magic[16] = " LVM2 x[5A%r0N*>";
	uint8_t *label = head + PV_LABEL_AT, *area = head + PV_AREA_AT;
	size_t first = min_t(size_t, size, PV_AREA_BYTES - at);

	memset(head, 0, PV_HEAD_BYTES);
	memcpy(label, label_magic, sizeof(label_magic));
	pv_put(label + 8, 1, 8);
	pv_put(label + 20, 32, 4);
	memcpy(label + 24, type, sizeof(type));
	memset(label + 32, 'a', LVM_ID_LENGTH);
	pv_put(label + 72, 1 << 20, 8);
	pv_put(label + 104, PV_AREA_AT, 8);
	pv_put(label + 112, PV_AREA_BYTES, 8);

	memcpy(area + 4, area_magic, sizeof(area_magic));
	pv_put(area + 20, 1, 4);
	pv_put(area + 24, PV_AREA_AT, 8);
	pv_put(area + 32, PV_AREA_BYTES, 8);
	pv_put(area + 40, at, 8);
	pv_put(area + 48, size, 8);
	pv_put(area + 56, lvm_checksum(text, size), 4);
	memcpy(area + at, text, first);
	memcpy(area + 512, text + first, size - first);
	pv_seal(head);
}

#endif
