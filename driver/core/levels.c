// SPDX-License-Identifier: GPL-2.0
/* Gives a store RAM and a second SSD, and takes them away. */
#include "store.h"

static int add_pair(struct reca_store *store, const struct reca_members *members)
{
	/* The backlog's least share must be free. */
	reca_ram_evict_all(store->ram);
	store->pair = reca_pair_new(store, members);
	return store->pair ? 0 : -ENOMEM;
}

static int add_ram(struct reca_store *store, u32 pages)
{
	if (!store->trim)
		store->trim = reca_trim_new(store);
	if (!store->ram)
		store->ram = reca_ram_new(store, pages);
	return store->ram && store->trim ? 0 : -ENOMEM;
}

static int fail_memory(char *why, u32 ram_pages)
{
	return reca_fail(why, -ENOMEM, "%llu MiB of RAM could not be had",
			 reca_ram_bytes(ram_pages) >> 20);
}

int reca_store_add_levels(struct reca_store *store, u32 ram_pages,
			  const struct reca_members *members, char *why)
{
	if ((ram_pages && add_ram(store, ram_pages)) || (members->pair && add_pair(store, members)))
		return fail_memory(why, ram_pages);
	return 0;
}

bool reca_store_may_try_read_ssd(const struct reca_store *store, int error)
{
	return error != -ENOMEM && error != -EPROTONOSUPPORT && store->pair &&
	       store->pair->members[RECA_SSD].present && store->pair->members[RECA_READ_SSD].present;
}

static void free_pair(struct reca_store *store)
{
	if (store->pair)
		reca_pair_free(store->pair);
	store->pair = NULL;
}

int reca_store_add_ssd(struct reca_store *store, enum reca_dev dev, u32 ram_pages, char *why)
{
	struct reca_members members = { .pair = true, .source = reca_other_ssd(dev) };
	struct reca_pair *old = store->pair;
	int error;

	members.used[RECA_SSD] = true;
	members.used[RECA_READ_SSD] = true;
	if (old) {
		if (reca_pair_settle(old))
			return reca_fail(why, -EIO, "cannot write to the SSD that is left");
		members.standings[members.source] = old->members[members.source].written;
		members.generations[members.source] = old->members[members.source].generation;
		free_pair(store);
	}
	error = reca_store_add_levels(store, ram_pages, &members, why);
	if (error && !old)
		return error;
	if (!error) {
		store->super.block->header.incompat |= cpu_to_le32(RECA_INCOMPAT_PAIR);
		error = reca_store_open(store, why);
	}
	/* There is no telling which journal the superblocks point at, so nothing may get dirty. */
	if (error)
		WRITE_ONCE(store->health.retired, true);
	else if (reca_pair_broken(store->pair))
		error = reca_fail(why, -EIO, "one of the SSDs gave an error");
	return error;
}

void reca_levels_free(struct reca_store *store)
{
	free_pair(store);
	if (store->trim)
		reca_trim_free(store->trim);
	if (store->ram)
		reca_ram_free(store->ram);
}
