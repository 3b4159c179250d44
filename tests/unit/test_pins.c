// SPDX-License-Identifier: GPL-2.0
/* Pins, and their race with eviction, which the crash explorer's one thread cannot run. */
#include <pthread.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include "core/map.h"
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
static struct reca_map map;
static bool over;

static int set_up(void **state)
{
	reca_env_init(&env, &backend, 0);
	reca_this_cpu = 0;
	memset(&map, 0, sizeof(map));
	if (reca_map_init(&map, &env, SLOTS, 0) || reca_map_build(&map))
		return -1;
	reca_map_locate(&map, PAGE, &region);
	return 0;
}

static int tear_down(void **state)
{
	reca_map_exit(&map, &env);
	return env.memory_bytes ? -1 : 0;
}

static struct reca_slot *cache_page(u64 page, u8 valid)
{
	struct reca_slot *slot;

	if (!reca_map_reserve(&map, 1))
		abort();
	slot = reca_map_add(&region, page, 0, 0);
	reca_slot_add_valid(slot, valid);
	return slot;
}

static atomic64_t *pin_pages(u64 page, u32 count)
{
	u32 first_slot;

	return reca_map_pin(&region, reca_sector_of(page), reca_sector_of(page + count),
			    &first_slot);
}

static void a_pin_on_any_cpu_keeps_just_its_pages(void **state)
{
	struct reca_slot *slots[4];
	atomic64_t *pin;

	for (int i = 0; i < 4; i++)
		slots[i] = cache_page(PAGE + i, RECA_WHOLE_PAGE);
	reca_this_cpu = RECA_USER_CPUS - 1;
	pin = pin_pages(PAGE + 1, 2);
	assert_non_null(pin);
	reca_this_cpu = 0;
	assert_true(reca_map_try_remove(&region, slots[0]));
	assert_false(reca_map_try_remove(&region, slots[1]));
	assert_false(reca_map_try_remove(&region, slots[2]));
	assert_true(reca_map_try_remove(&region, slots[3]));
	reca_unpin(pin);
	assert_true(reca_map_try_remove(&region, slots[1]));
}

static void a_second_pin_does_not_replace_the_first(void **state)
{
	struct reca_slot *slot = cache_page(PAGE, RECA_WHOLE_PAGE);

	cache_page(OTHER_PAGE, RECA_WHOLE_PAGE);
	assert_non_null(pin_pages(PAGE, 1));
	assert_null(pin_pages(OTHER_PAGE, 1));
	assert_false(reca_map_try_remove(&region, slot));
	reca_this_cpu = 1;
	assert_non_null(pin_pages(OTHER_PAGE, 1));
}

static void only_a_plain_hit_is_pinned(void **state)
{
	cache_page(PAGE, RECA_WHOLE_PAGE);
	cache_page(PAGE + 2, 0x0f);
	cache_page(PAGE + 1, RECA_WHOLE_PAGE);
	cache_page(PAGE + 3, RECA_WHOLE_PAGE)->flags |= RECA_SLOT_UNASKED;
	assert_null(pin_pages(PAGE, 2));
	for (int i = 2; i <= 4; i++)
		assert_null(pin_pages(PAGE + i, 1));
	assert_non_null(pin_pages(PAGE, 1));
}

/* One slot goes back and forth between two pages. */
static void *swap_pages(void *first)
{
	struct reca_slot *slot = first;

	while (!READ_ONCE(over)) {
		u64 next = reca_slot_page(slot) == PAGE ? OTHER_PAGE : PAGE;

		spin_lock(&region.shard->lock);
		if (reca_map_try_remove(&region, slot))
			slot = cache_page(next, RECA_WHOLE_PAGE);
		spin_unlock(&region.shard->lock);
	}
	return NULL;
}

static bool stays(const struct reca_slot *slot)
{
	for (int i = 0; i < 64; i++)
		if (!READ_ONCE(slot->valid) || reca_slot_page(slot) != PAGE)
			return false;
	return true;
}

static void eviction_on_another_cpu_never_takes_a_pinned_page(void **state)
{
	double end = seconds_now() + RACE_SECONDS;
	long pinned = 0, refused = 0, lost = 0;
	struct reca_slot *slot;
	pthread_t evictor;

	for (int i = 1; i < SLOTS; i++)
		assert_true(reca_map_take_slot(&map, i));
	slot = cache_page(PAGE, RECA_WHOLE_PAGE);
	assert_int_equal(pthread_create(&evictor, NULL, swap_pages, slot), 0);
	while (seconds_now() < end) {
		atomic64_t *pin = pin_pages(PAGE, 1);

		if (!pin) {
			refused++;
			continue;
		}
		pinned++;
		lost += !stays(slot);
		reca_unpin(pin);
	}
	WRITE_ONCE(over, true);
	pthread_join(evictor, NULL);
	assert_true(pinned && refused);
	assert_int_equal(lost, 0);
}

#define test(name)	cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		test(a_pin_on_any_cpu_keeps_just_its_pages),
		test(a_second_pin_does_not_replace_the_first),
		test(only_a_plain_hit_is_pinned),
		test(eviction_on_another_cpu_never_takes_a_pinned_page),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
