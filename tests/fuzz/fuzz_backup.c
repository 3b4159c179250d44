// SPDX-License-Identifier: GPL-2.0
/* Any headers, segments and write-intent bitmap, on the disk of a real tiered volume. */
#include "../images/sample.h"
#include "fuzz.h"
#include "remains.h"

#define SSD_BLOCKS	400	/* enough for two segments */
#define SEGMENTS	2
#define HEADER_BYTES	offsetof(struct reca_disk_super, reserved4)
/* A larger volume is valid, but takes too long to walk. */
#define MOST_SECTORS	(4 * SAMPLE_DISK_SECTORS)

#define OWN_SECOND	BIT(0)	/* or else the second side is as the volume left it */
#define TORN_INTENT	BIT(1)
#define TORN_HEADER(side) BIT(2 + (side))
#define TORN_SEGMENT(side, segment) BIT(4 + SEGMENTS * (side) + (segment))

struct input {
	u8 options;
	__le64 disk_sectors;
	u8 intent[offsetof(struct reca_disk_intent, zeroes)];
	u8 header[HEADER_BYTES];
	u8 segments[SEGMENTS][RECA_BLOCK_SIZE];
} __attribute__((packed));

static struct host host;
static u8 ssd[SSD_BLOCKS][RECA_BLOCK_SIZE];
static u8 disk[RECA_TIER_DISK_START][RECA_BLOCK_SIZE] __attribute__((aligned(RECA_BLOCK_SIZE)));
static u8 sample[RECA_TIER_DISK_START][RECA_BLOCK_SIZE];
static struct reca_disk_super super;

static void *block_of(struct reca_transfer t)
{
	return disk[sectors_to_pages(t.sector)];
}

static void *header_of(u32 side)
{
	return block_of(
		reca_copy_transfer(RECA_DISK, RECA_READ, RECA_BACKUP_HEADER_START, side, NULL));
}

static void *segment_of(u32 side, u32 segment)
{
	return block_of(reca_side_transfer(&super, RECA_READ, side, segment, 1, NULL));
}

/* With a checksum to match, unless it is @torn. */
static void put(struct reca_disk_header *to, const void *data, size_t bytes, bool salted, bool torn)
{
	memmove(to, data, bytes);
	to->checksum = 0;
	to->checksum = cpu_to_le32(
		torn ^ (salted ? reca_env_crc32c(reca_backup_salt(&super), to, RECA_BLOCK_SIZE) :
				 reca_env_crc32(0, to, RECA_BLOCK_SIZE)));
}

static void put_side(const struct input *in, u32 side)
{
	bool own = !side || in->options & OWN_SECOND;

	put(header_of(side), in->header, own ? HEADER_BYTES : 0, false,
	    in->options & TORN_HEADER(side));
	for (u32 i = 0; i < SEGMENTS; i++)
		put(segment_of(side, i), in->segments[i], own ? RECA_BLOCK_SIZE : 0, true,
		    in->options & TORN_SEGMENT(side, i));
}

/*
 * The pieces make up the volume. Each that the disk has lies among its homes, and no two in one
 * place.
 */
static void check_pieces(const struct remains *r, u64 disk_sectors, bool torn_intent)
{
	static bool taken[MOST_SECTORS / RECA_PAGE_SECTORS];
	sector_t at = 0, homes = pages_to_sectors(r->tier.homes_start);

	memset(taken, 0, sizeof(taken));
	for_each_remnant(piece, r) {
		must(piece.start == at && piece.end % RECA_PAGE_SECTORS == 0);
		must(r->exact ? !piece.in_doubt :
				!torn_intent || piece.in_doubt || piece.kind == REMNANT_LOST);
		at = piece.end;
		if (piece.kind != REMNANT_ON_DISK)
			continue;
		must(piece.disk_sector >= homes &&
		     piece.disk_sector + piece.end - piece.start <= disk_sectors);
		for (u64 i = 0; i < sectors_to_pages(piece.end - piece.start); i++) {
			bool *page = &taken[sectors_to_pages(piece.disk_sector - homes) + i];

			must(!*page);
			*page = true;
		}
	}
	must(at == remains_sectors(r));
}

bool fuzz_one(const u8 *data, size_t size)
{
	static struct input in;
	struct remains r;
	u64 sectors;
	int error;

	memset(&in, 0, sizeof(in));
	memcpy(&in, data, min(size, sizeof(in)));
	memcpy(disk, sample, sizeof(disk));
	put(block_of(reca_intent_transfer(RECA_READ, NULL)), in.intent, sizeof(in.intent), true,
	    in.options & TORN_INTENT);
	for (u32 side = 0; side < RECA_BACKUP_SIDES; side++)
		put_side(&in, side);
	/* A file fails a read past its end, but a device in memory must not get one. */
	sectors = le64_to_cpu(in.disk_sectors);
	host.devices[RECA_DISK].sectors = U64_MAX;
	host_boot(&host);
	error = remains_load(&r, &host.env, sectors, host.why);
	must(!host.writes && !error == !*host.why);
	if (!error && remains_sectors(&r) <= MOST_SECTORS)
		check_pieces(&r, sectors, in.options & TORN_INTENT);
	remains_free(&r);
	return !error;
}

static void seed(const char *name, u8 options)
{
	static struct input in;

	in = (struct input){ options, .disk_sectors = cpu_to_le64(SAMPLE_DISK_SECTORS) };
	memcpy(in.intent, block_of(reca_intent_transfer(RECA_READ, NULL)), sizeof(in.intent));
	memcpy(in.header, header_of(0), HEADER_BYTES);
	for (u32 i = 0; i < SEGMENTS; i++)
		memcpy(in.segments[i], segment_of(0, i), RECA_BLOCK_SIZE);
	fuzz_seed(name, &in, sizeof(in));
}

void fuzz_setup(void)
{
	host.devices[RECA_SSD] = (struct ram_device){ (u8 *)ssd, pages_to_sectors(SSD_BLOCKS),
						      pages_to_sectors(SSD_BLOCKS) };
	host.devices[RECA_DISK] = (struct ram_device){ (u8 *)disk,
						       pages_to_sectors(RECA_TIER_DISK_START),
						       SAMPLE_DISK_SECTORS };
	sample_run(&host, SAMPLE_TIER, NULL);
	host_stop(&host);
	super = host.super;
	must(reca_backup_segments(le32_to_cpu(super.ssd_blocks)) == SEGMENTS);
	memcpy(sample, disk, sizeof(disk));
	seed("both", OWN_SECOND);
	seed("first", TORN_HEADER(1));
	seed("mixed", TORN_SEGMENT(1, 0));
}
