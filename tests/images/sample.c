// SPDX-License-Identifier: GPL-2.0
#include "sample.h"

#define SECTOR_BYTES	(1 << SECTOR_SHIFT)
#define REQUESTS	900
#define MAX_SECTORS	12
#define FLUSH_EVERY	16

void sample_stamp(u8 *data, u64 sector, u32 sectors, u32 version)
{
	for (u32 i = 0; i < sectors; i++, data += SECTOR_BYTES) {
		memset(data, 0, SECTOR_BYTES);
		snprintf((char *)data, SECTOR_BYTES, "sector %llu version %u\n", sector + i, version);
	}
}

static void random_request(struct host *host, u8 *mirror, u32 number)
{
	u64 sector = reca_env_random(&host->env) % SAMPLE_DISK_SECTORS;
	u32 sectors = 1 + reca_env_random(&host->env) % MAX_SECTORS;
	u8 data[MAX_SECTORS * SECTOR_BYTES];

	sectors = min_t(u32, sectors, RECA_REGION_SECTORS - sector % RECA_REGION_SECTORS);
	if (number % 3 == 0) {
		host_request(host, RECA_READ, sector, sectors, data);
		return;
	}
	sample_stamp(data, sector, sectors, number);
	host_request(host, RECA_WRITE, sector, sectors, data);
	if (mirror)
		memcpy(mirror + sector * SECTOR_BYTES, data, (size_t)sectors * SECTOR_BYTES);
}

void sample_run(struct host *host, u8 *mirror)
{
	host_boot(host);
	host_format(host, SECTOR_BYTES);
	host_start(host);
	for (u32 number = 1; number <= REQUESTS; number++) {
		random_request(host, mirror, number);
		if (number % FLUSH_EVERY == 0 || number == REQUESTS)
			host_request(host, RECA_FLUSH, 0, 0, NULL);
		if (number == REQUESTS / 2)
			host_clean(host);
	}
	must(host->store->journal.head > host->store->journal.ring_blocks);
	must(host->store->ledger.nr_dirty);
}
