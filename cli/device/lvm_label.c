// SPDX-License-Identifier: GPL-2.0
#include <zlib.h>

#include "lvm_label.h"

#define LABEL_SECTORS	4
#define AREA_MAGIC	" LVM2 x[5A%r0N*>"
#define CHECKSUM_SEED	0xf597a6cfU
#define TEXT_IGNORED	1
#define MAX_TEXT_BYTES	(8 << 20)

struct label_sector {
	char magic[8];
	__le64 sector;
	__le32 checksum, body_offset;
	char type[8];
	char id[LVM_ID_LENGTH];
	__le64 device_bytes;
	/* The data areas and then the metadata areas. Each list ends with an offset of 0. */
	struct {
		__le64 offset, bytes;
	} areas[27];
	__u8 unused[8];
};

/* The rest of the area is a ring, in which each version of the text follows the last. */
struct area_header {
	__le32 checksum;
	char magic[16];
	__le32 version;
	__le64 offset, bytes;
	__le64 text_offset, text_bytes;
	__le32 text_checksum, text_flags;
	__u8 unused[448];
};

_Static_assert(sizeof(struct label_sector) == SECTOR_BYTES, "a label fills a sector");
_Static_assert(sizeof(struct area_header) == SECTOR_BYTES, "a header fills a sector");

uint32_t lvm_checksum(const void *data, size_t size)
{
	/* zlib inverts the sum before and after, and LVM does not. */
	return ~crc32(~CHECKSUM_SEED, data, size);
}

static bool find_label(const struct region *region, struct label_sector *sector)
{
	for (int i = 0; i < LABEL_SECTORS; i++)
		if (region_read(region, i * SECTOR_BYTES, sector, sizeof(*sector)) &&
		    !memcmp(sector->magic, "LABELONE", sizeof(sector->magic)) &&
		    le64_to_cpu(sector->sector) == i)
			return le32_to_cpu(sector->body_offset) ==
			       offsetof(struct label_sector, id);
	return false;
}

static bool read_header(const struct region *region, uint64_t offset, struct area_header *header)
{
	return region_read(region, offset, header, sizeof(*header)) &&
	       !memcmp(header->magic, AREA_MAGIC, sizeof(header->magic)) &&
	       le32_to_cpu(header->checksum) ==
	       lvm_checksum((char *)header + sizeof(header->checksum),
			    sizeof(*header) - sizeof(header->checksum)) &&
	       le64_to_cpu(header->bytes) <= region->bytes - offset &&
	       !(le32_to_cpu(header->text_flags) & TEXT_IGNORED);
}

static bool read_text(const struct region *region, const struct area_header *header,
		      struct lvm_label *label)
{
	uint64_t ring = le64_to_cpu(header->bytes), at = le64_to_cpu(header->text_offset);
	uint64_t size = le64_to_cpu(header->text_bytes), first = min(size, ring - at);
	char *text;

	if (at >= ring || !size || size > ring || size > MAX_TEXT_BYTES)
		return false;
	text = malloc(size);
	if (!text || !region_read(region, label->area_offset + at, text, first) ||
	    !region_read(region, label->area_offset + SECTOR_BYTES, text + first, size - first) ||
	    lvm_checksum(text, size) != le32_to_cpu(header->text_checksum)) {
		free(text);
		return false;
	}
	label->text = text;
	label->text_size = size;
	return true;
}

static bool read_area(const struct region *region, uint64_t offset, struct lvm_label *label)
{
	struct area_header header;

	label->area_offset = offset;
	return read_header(region, offset, &header) &&
	       (!header.text_offset || read_text(region, &header, label));
}

bool lvm_label_read(const struct region *region, struct lvm_label *label)
{
	struct label_sector sector;
	int lists_ended = 0;

	*label = (struct lvm_label){};
	if (!find_label(region, &sector))
		return false;
	memcpy(label->id, sector.id, sizeof(label->id));
	for (size_t i = 0; i < ARRAY_SIZE(sector.areas) && lists_ended < 2; i++) {
		uint64_t offset = le64_to_cpu(sector.areas[i].offset);

		if (!offset)
			lists_ended++;
		else if (lists_ended && read_area(region, offset, label))
			return true;
	}
	return false;
}
