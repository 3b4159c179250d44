// SPDX-License-Identifier: GPL-2.0
/* What pages earn on the SSD, and which of them pay. */
#include "analyzer/yield.h"
#include "part.h"

#define SLOTS		(1U << 16)
#define SEEK_NS		(8 * NSEC_PER_MSEC)

static const struct reca_charge usual = { .wear = 34 * NSEC_PER_USEC };
static struct reca_reuse reuse;
static struct reca_yield yield;

static void start(void)
{
	memset(&reuse, 0, sizeof(reuse));
	memset(&yield, 0, sizeof(yield));
	reca_reuse_init(&reuse, SLOTS);
	reca_yield_note_read(&yield, SEEK_NS);
}

/* Of each @period pages one is read, as @pages pages, once @delay more have been offered. */
static u32 chance_after(enum reca_origin origin, u32 period, u32 delay, u32 pages)
{
	for (u32 page = 0; page < 16 * SLOTS; page++) {
		reca_reuse_offer(&reuse, &(struct reca_candidate){ page, 4, true },
				 &yield.odds[origin]);
		if (page >= delay && page % period == 0)
			reca_reuse_note_read(&reuse, page - delay, pages);
	}
	return reca_reuse_chance(&yield.odds[origin]);
}

static void a_read_counts_if_the_cache_would_have_served_it(void **state)
{
	start();
	assert_in_range(chance_after(RECA_USED_ONCE, 5, SLOTS / 2, 4), 150, 250);
	start();
	assert_int_equal(chance_after(RECA_USED_ONCE, 5, 2 * SLOTS, 4), 0);
	start();
	assert_int_equal(chance_after(RECA_USED_ONCE, 5, SLOTS / 2, 5), 0);
}

static void a_page_that_is_overwritten_first_earns_nothing(void **state)
{
	start();
	for (u32 page = 0; page < SLOTS; page++) {
		reca_reuse_offer(&reuse, &(struct reca_candidate){ page, 1, true },
				 &yield.odds[RECA_WRITTEN]);
		reca_reuse_note_write(&reuse, page);
		reca_reuse_note_read(&reuse, page, 1);
	}
	assert_false(reca_yield_writes(&yield, usual, false, true));
}

static void all_is_kept_until_it_is_known_not_to_pay(void **state)
{
	const u32 again = BIT(RECA_USED_AGAIN), once = BIT(RECA_USED_ONCE),
		  unused = BIT(RECA_UNUSED);

	start();
	assert_int_equal(reca_yield_reads(&yield, usual), again | once | unused);
	chance_after(RECA_UNUSED, U32_MAX, 1, 1);
	chance_after(RECA_USED_ONCE, 11, 100, 1);
	assert_int_equal(reca_yield_reads(&yield, usual), again | once);
	assert_int_equal(reca_yield_reads(&yield, (struct reca_charge){ .wear = SEEK_NS / 4 }),
			 again);
	assert_int_equal(reca_yield_reads(&yield, (struct reca_charge){ .room = SEEK_NS / 4 }),
			 again);
}

static void unread_writes_pay_only_by_the_seeks_that_they_put_off(void **state)
{
	start();
	chance_after(RECA_WRITTEN, U32_MAX, 1, 1);
	for (int i = 0; i < 4096; i++)
		reca_yield_note_write(&yield, SEEK_NS, 1);
	assert_false(reca_yield_writes(&yield, usual, false, true));
	assert_true(reca_yield_writes(&yield, usual, true, false));
	for (int i = 0; i < 4096; i++)
		reca_yield_note_write(&yield, i % 16 ? 0 : SEEK_NS, 64);
	assert_false(reca_yield_writes(&yield, usual, true, true));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		test(a_read_counts_if_the_cache_would_have_served_it),
		test(a_page_that_is_overwritten_first_earns_nothing),
		test(all_is_kept_until_it_is_known_not_to_pay),
		test(unread_writes_pay_only_by_the_seeks_that_they_put_off),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
