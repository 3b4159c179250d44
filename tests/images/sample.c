// SPDX-License-Identifier: GPL-2.0
#include "sample.h"

#define SECTOR_BYTES	(1 << SECTOR_SHIFT)
#define REQUESTS	900
#define MAX_SECTORS	12
#define FLUSH_EVERY	16
#define MIGRATE_EVERY	128
/* More than a page, so that a count of one is not mistaken for a count of the other. */
#define TIER_BLOCK_BYTES	8192

void sample_stamp(u8 *data, u64 sector, u32 sectors, u32 version)
{
	for (u32 i = 0; i < sectors; i++, data += SECTOR_BYTES) {
		memset(data, 0, SECTOR_BYTES);
		snprintf((char *)data, SECTOR_BYTES, "sector %llu version %u\n", sector + i,
			 version);
	}
}

static void random_request(struct host *host, u8 *mirror, u32 number)
{
	u64 sector = reca_env_random(&host->env) % host->engine.disk.sectors;
	u32 sectors = 1 + reca_env_random(&host->env) % MAX_SECTORS;
	u8 data[MAX_SECTORS * SECTOR_BYTES] = {};

	sectors = min_t(u32, sectors, RECA_REGION_SECTORS - sector % RECA_REGION_SECTORS);
	sectors = min_t(u64, sectors, host->engine.disk.sectors - sector);
	if (number % 3 == 0) {
		host_request(host, RECA_READ, sector, sectors, data);
		return;
	}
	if (mirror) {
		sample_stamp(data, sector, sectors, number);
		memcpy(mirror + sector * SECTOR_BYTES, data, (size_t)sectors * SECTOR_BYTES);
	}
	host_request(host, RECA_WRITE, sector, sectors, data);
}

void sample_requests(struct host *host, u8 *mirror, u32 first, u32 count)
{
	for (u32 number = first; number < first + count; number++)
		random_request(host, mirror, number);
	host_request(host, RECA_FLUSH, 0, 0, NULL);
}

/* Extras lie on the SSD, in the homes of other blocks, and nowhere yet. */
static void check_tier(struct host *host)
{
	struct reca_tier *tier = host->engine.tier;
	u32 on_ssd = 0, on_disk = 0, nowhere = 0;

	for (u64 block = tier->disk_blocks; block < tier->blocks; block++) {
		u64 place = reca_place_of(tier, block);

		on_ssd += reca_on_ssd(place);
		on_disk += place < tier->disk_blocks;
		nowhere += place == RECA_NOWHERE;
	}
	must(on_ssd && on_disk && nowhere);
	must(reca_env_counter(&host->env, RECA_STAT_DEMOTED_BYTES));
}

void sample_run(struct host *host, enum sample_kind kind, u8 *mirror)
{
	bool tiered = kind == SAMPLE_TIER;

	host_boot(host);
	host->engine.knobs.flush_both = kind == SAMPLE_FLUSH_BOTH;
	host->engine.knobs.tier.move_cost = 0;
	reca_engine_apply_knobs(&host->engine);
	host_format(host, tiered ? TIER_BLOCK_BYTES : 0);
	must(host->members.pair == sample_is_pair(kind));
	host_start(host);
	for (u32 number = 1; number <= REQUESTS; number++) {
		random_request(host, mirror, number);
		if (number % FLUSH_EVERY == 0 || number == REQUESTS)
			host_request(host, RECA_FLUSH, 0, 0, NULL);
		if (tiered && number % MIGRATE_EVERY == 0)
			host_migrate(host);
		if (!tiered && number == REQUESTS / 2)
			host_clean(host);
		if (kind == SAMPLE_SOLE_WRITER && number == REQUESTS * 3 / 4)
			must(!reca_engine_suspend(&host->engine) &&
			     !reca_engine_keep_clean(&host->engine) &&
			     !reca_engine_resume(&host->engine));
	}
	must(host->set.meta.journal.head > le32_to_cpu(host->super.journal_blocks));
	must(host->set.meta.super.block->nr_summaries);
	must(host->set.meta.ledger.nr_dirty);
	if (tiered)
		check_tier(host);
}
