// SPDX-License-Identifier: GPL-2.0
/* Each eviction policy, by its contract alone. */
#include "part.h"
#include "policy/policy.h"

#define SLOTS	1024

static struct reca_history_set sets[2 * SLOTS];
static struct reca_policy_state now;

static void use(const struct reca_policy *policy)
{
	memset(sets, 0, sizeof(sets));
	now = (struct reca_policy_state){
		.clock = 10 * RECA_LIFETIME,
		.nr_slots = SLOTS,
		.policy = policy,
		.history = { sets, ARRAY_SIZE(sets) },
	};
}

static struct reca_access line(u64 page)
{
	return (struct reca_access){ .page = page, .pages = 1, .priority = RECA_WEIGHT_UNIT };
}

static bool admits(struct reca_access access, u32 *score)
{
	return now.policy->admit(&now, &access, score);
}

/* The score of a line that has come in and been hit so often. */
static u32 score_after(struct reca_access access, int hits)
{
	u32 score;

	admits(access, &score);
	while (hits--)
		score = now.policy->hit(&now, score, &access);
	return score;
}

static u32 worth(u32 score)
{
	return now.policy->worth(&now, score);
}

static void lru_keeps_what_was_hit_last_and_fifo_what_came_last(void **state)
{
	const struct reca_policy *const both[] = { &reca_lru, &reca_fifo };
	struct reca_access first = line(1);

	for (size_t i = 0; i < ARRAY_SIZE(both); i++) {
		u32 early, late;

		use(both[i]);
		early = score_after(first, 9);
		now.clock++;
		late = score_after(line(2), 0);
		assert_true(worth(early) < worth(late));
		now.clock++;
		early = now.policy->hit(&now, early, &first);
		assert_int_equal(worth(early) > worth(late), both[i] == &reca_lru);
	}
}

static void rand_prefers_nothing(void **state)
{
	u32 old;

	use(&reca_rand);
	old = score_after(line(1), 0);
	now.clock += 100;
	assert_int_equal(worth(old), worth(score_after(line(2), 9)));
}

static void lfu_counts_uses_and_forgets_them_in_time(void **state)
{
	struct reca_access urgent = line(2);
	u32 often;

	use(&reca_lfu);
	urgent.priority *= 8;
	often = score_after(line(1), 3);
	now.clock += 100;
	assert_true(worth(often) > worth(score_after(urgent, 1)));
	now.clock += 3 * RECA_LIFETIME;
	assert_true(worth(often) < worth(score_after(line(3), 0)));
}

static void priority_goes_by_the_weights_of_the_class(void **state)
{
	struct reca_access urgent = line(2);

	use(&reca_priority);
	urgent.priority *= 8;
	assert_true(worth(score_after(line(1), 3)) < worth(score_after(urgent, 0)));
}

static void lrfu_and_neighbour_trade_uses_for_age(void **state)
{
	const struct reca_policy *const both[] = { &reca_lrfu, &reca_neighbour };

	for (size_t i = 0; i < ARRAY_SIZE(both); i++) {
		u32 often;

		use(both[i]);
		often = score_after(line(1), 3);
		now.clock += RECA_LIFETIME / 2;
		assert_true(worth(often) > worth(score_after(line(2), 0)));
		now.clock += RECA_LIFETIME;
		assert_true(worth(often) < worth(score_after(line(3), 0)));
	}
	assert_true(reca_neighbour.evicts_neighbours && !reca_lrfu.evicts_neighbours);
}

static void a_line_is_refused_until_it_is_worth_the_last_victim(void **state)
{
	u32 score;

	use(&reca_lfu);
	now.last_victim = score_after(line(1), 2);
	assert_false(admits(line(2), &score));
	assert_false(admits(line(2), &score));
	assert_true(admits(line(2), &score));
}

static void larc_admits_at_a_second_miss_that_comes_soon(void **state)
{
	u32 score;

	use(&reca_larc);
	assert_false(admits(line(1), &score));
	assert_true(admits(line(1), &score));
	assert_false(admits(line(2), &score));
	for (u64 page = 100; page < 100 + SLOTS; page++)
		admits(line(page), &score);
	assert_false(admits(line(2), &score));
}

static void arc_makes_room_for_lines_used_once_when_their_ghosts_return(void **state)
{
	struct reca_access once = line(1);
	u32 score, target;

	use(&reca_arc);
	assert_true(admits(once, &score));
	target = now.arc.target;
	reca_arc.evicted(&now, &once, score);
	assert_true(admits(line(2), &score));
	assert_int_equal(now.arc.target, target);
	assert_true(admits(once, &score));
	assert_true(now.arc.target > target);
}

static void profit_weighs_reads_against_the_pages_written(void **state)
{
	struct reca_access short_write = line(256), long_write = line(512);

	use(&reca_profit);
	short_write.write = true;
	long_write.write = true;
	long_write.pages = 128;
	assert_true(worth(score_after(line(1), 3)) > worth(score_after(line(1024), 1)));
	assert_true(worth(score_after(line(2048), 1)) > worth(score_after(short_write, 1)));
	short_write.page = 4096;
	assert_true(worth(score_after(short_write, 1)) > worth(score_after(long_write, 1)));
}

static void rnn_orders_pages_by_their_hints(void **state)
{
	u32 soon, late;

	use(&reca_rnn);
	late = reca_rnn_advise(&now, RECA_HINT_LATE, false);
	soon = reca_rnn_advise(&now, RECA_HINT_SOON, false);
	assert_true(worth(soon) < worth(late));
}

/* A switch rewrites no score, so every policy must cope with what any other has left. */
static void no_policy_takes_a_score_for_a_spent_victim(void **state)
{
	for (int from = 0; reca_policies[from]; from++) {
		for (int to = 0; reca_policies[to]; to++) {
			u32 score;

			use(reca_policies[from]);
			score = score_after(line(1), 50);
			now.policy = reca_policies[to];
			assert_true(worth(score) < U32_MAX);
		}
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		test(lru_keeps_what_was_hit_last_and_fifo_what_came_last),
		test(rand_prefers_nothing),
		test(lfu_counts_uses_and_forgets_them_in_time),
		test(priority_goes_by_the_weights_of_the_class),
		test(lrfu_and_neighbour_trade_uses_for_age),
		test(a_line_is_refused_until_it_is_worth_the_last_victim),
		test(larc_admits_at_a_second_miss_that_comes_soon),
		test(arc_makes_room_for_lines_used_once_when_their_ghosts_return),
		test(profit_weighs_reads_against_the_pages_written),
		test(rnn_orders_pages_by_their_hints),
		test(no_policy_takes_a_score_for_a_spent_victim),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
