// SPDX-License-Identifier: GPL-2.0
/* The guard follows advice that costs less than the cache's own choices, and no other. */
#include "analyzer/guard.h"
#include "part.h"

#define ALL	(BIT(RECA_UNUSED) | BIT(RECA_USED_ONCE) | BIT(RECA_USED_AGAIN))

static struct reca_guard guard;
static u64 next_page;

static void start(u32 nr_slots)
{
	memset(&guard, 0, sizeof(guard));
	reca_guard_init(&guard, nr_slots, reca_buffer_pages(nr_slots));
}

/* Reads that lie @gap pages apart. The real cache is as the shadow that is followed. */
static void reads(u32 count, u32 gap, struct reca_option own, struct reca_option advised)
{
	const struct reca_option options[RECA_PARTIES] = { own, advised };

	for (; count; count--, next_page += gap) {
		struct reca_trial trial = { next_page, next_page + 1, .seek_pages = 200,
					    .wear_price = 100 };

		reca_guard_try(&guard, &trial, options,
			       reca_shadow_misses(
				       &guard.shadows[guard.overrules ? RECA_OWN : RECA_ADVISED],
				       &trial));
	}
}

static void advice_is_dropped_when_it_loses_and_taken_up_when_it_wins(void **state)
{
	const struct reca_option far = { .ahead = 100 }, none = {};

	/* The second is followed on a sample. */
	for (u32 slots = 1 << 14; slots <= 1 << 22; slots <<= 8) {
		start(slots);
		reads(200000, 1000, none, far);
		assert_true(guard.overrules);
		assert_in_range(guard.cost, 1400, 1550);
		reads(400000, 50, none, far);
		assert_false(guard.overrules);
		assert_in_range(guard.cost, 450, 600);
	}
}

static void saved_wear_excuses_little_time(void **state)
{
	const struct reca_option own = { .ahead = 100, .origins = ALL };

	start(1 << 14);
	reads(5000, 1000, own, (struct reca_option){ .ahead = 102 });
	assert_false(guard.overrules);
	reads(5000, 1000, own, (struct reca_option){ .ahead = 120 });
	assert_true(guard.overrules);
}

static void a_late_window_costs_a_seek(void **state)
{
	start(1 << 14);
	reads(100, 50, (struct reca_option){ .ahead = 50 },
	      (struct reca_option){ .ahead = 50, .late = true });
	assert_true(guard.overrules);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		test(advice_is_dropped_when_it_loses_and_taken_up_when_it_wins),
		test(saved_wear_excuses_little_time),
		test(a_late_window_costs_a_seek),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
