// SPDX-License-Identifier: GPL-2.0
/* Leases, and their race with eviction. */
#include <pthread.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include "meta/map.h"
#include "meter.h"

#include <cmocka.h>

#define SLOTS		8
#define PAGE		1000
/* In the same region, and so under the same lock. */
#define OTHER_PAGE	1010
#define RACE_SECONDS	3

static const struct reca_backend backend;
static struct reca_region region;
static struct reca_env env;
static struct reca_map *map;
static bool over;

static int set_up(void **state)
{
	reca_env_init(&env, &backend, 0);
	reca_this_cpu = 0;
	map = reca_map_new(&env, &(struct reca_map_shape){ SLOTS, .nr_hashed = SLOTS });
	if (!map || reca_map_build(map, 512, &(struct reca_map_tally){}))
		return -1;
	reca_map_locate(map, to_page(PAGE), &region);
	return 0;
}

static int tear_down(void **state)
{
	reca_map_free(map);
	return env.memory_bytes ? -1 : 0;
}

static reca_slot_t cache_page(u64 page, u8 valid)
{
	reca_slot_t slot;

	if (!reca_freelist_reserve(reca_map_freelist(map), 1))
		abort();
	spin_lock(&region.shard->lock);
	slot = reca_map_add(&region, to_page(page), 0, 0);
	reca_map_set_valid(&region, slot, valid);
	spin_unlock(&region.shard->lock);
	return slot;
}

static bool try_remove(reca_slot_t slot)
{
	bool removed;

	spin_lock(&region.shard->lock);
	removed = reca_map_remove(&region, reca_map_page(map, slot), slot);
	spin_unlock(&region.shard->lock);
	return removed;
}

static atomic64_t *lease_pages(u64 page, u32 count)
{
	reca_slot_t first_slot;

	return reca_map_lease(&region, pages_to_sectors(page), pages_to_sectors(page + count),
			    &first_slot);
}

static void a_lease_on_any_cpu_keeps_just_its_pages(void **state)
{
	reca_slot_t slots[4];
	atomic64_t *lease;

	for (int i = 0; i < 4; i++)
		slots[i] = cache_page(PAGE + i, RECA_WHOLE_PAGE);
	reca_this_cpu = RECA_USER_CPUS - 1;
	lease = lease_pages(PAGE + 1, 2);
	assert_non_null(lease);
	reca_this_cpu = 0;
	assert_true(try_remove(slots[0]));
	assert_false(try_remove(slots[1]));
	assert_false(try_remove(slots[2]));
	assert_true(try_remove(slots[3]));
	reca_map_end_lease(lease);
	assert_true(try_remove(slots[1]));
}

static void a_second_lease_does_not_replace_the_first(void **state)
{
	reca_slot_t slot = cache_page(PAGE, RECA_WHOLE_PAGE);

	cache_page(OTHER_PAGE, RECA_WHOLE_PAGE);
	assert_non_null(lease_pages(PAGE, 1));
	assert_null(lease_pages(OTHER_PAGE, 1));
	assert_false(try_remove(slot));
	reca_this_cpu = 1;
	assert_non_null(lease_pages(OTHER_PAGE, 1));
}

static void only_a_plain_hit_is_leased(void **state)
{
	reca_slot_t prefetched;

	cache_page(PAGE, RECA_WHOLE_PAGE);
	cache_page(PAGE + 2, 0x0f);
	cache_page(PAGE + 1, RECA_WHOLE_PAGE);
	prefetched = cache_page(PAGE + 3, RECA_WHOLE_PAGE);
	spin_lock(&region.shard->lock);
	reca_map_set_flag(&region, prefetched, RECA_ENTRY_PREFETCHED, true);
	spin_unlock(&region.shard->lock);
	assert_null(lease_pages(PAGE, 2));
	for (int i = 2; i <= 4; i++)
		assert_null(lease_pages(PAGE + i, 1));
	assert_non_null(lease_pages(PAGE, 1));
}

/* One slot goes back and forth between two pages. */
static void *swap_pages(void *first)
{
	reca_slot_t slot = *(reca_slot_t *)first;

	while (!READ_ONCE(over)) {
		u64 next = from_page(reca_map_page(map, slot)) == PAGE ? OTHER_PAGE : PAGE;

		if (try_remove(slot))
			slot = cache_page(next, RECA_WHOLE_PAGE);
	}
	return NULL;
}

static bool stays(reca_slot_t slot)
{
	for (int i = 0; i < 64; i++)
		if (!reca_map_entry(map, slot).valid || from_page(reca_map_page(map, slot)) != PAGE)
			return false;
	return true;
}

static void eviction_on_another_cpu_never_takes_a_leased_page(void **state)
{
	double end = seconds_now() + RACE_SECONDS;
	long leased = 0, refused = 0, lost = 0;
	reca_slot_t slot;
	pthread_t evictor;

	for (int i = 1; i < SLOTS; i++)
		assert_true(reca_freelist_take_exact(reca_map_freelist(map), i));
	slot = cache_page(PAGE, RECA_WHOLE_PAGE);
	assert_int_equal(pthread_create(&evictor, NULL, swap_pages, &slot), 0);
	while (seconds_now() < end) {
		atomic64_t *lease = lease_pages(PAGE, 1);

		if (!lease) {
			refused++;
			continue;
		}
		leased++;
		lost += !stays(slot);
		reca_map_end_lease(lease);
	}
	WRITE_ONCE(over, true);
	pthread_join(evictor, NULL);
	assert_true(leased && refused);
	assert_int_equal(lost, 0);
}

#define test(name)	cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		test(a_lease_on_any_cpu_keeps_just_its_pages),
		test(a_second_lease_does_not_replace_the_first),
		test(only_a_plain_hit_is_leased),
		test(eviction_on_another_cpu_never_takes_a_leased_page),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
