// SPDX-License-Identifier: GPL-2.0
/* The phases of a cache, the table of knobs, and the check on locks. */
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "engine.h"
#include "part.h"

static struct reca_engine engine;
static struct reca_set set;
static char why[RECA_MESSAGE_SIZE];
static sector_t bad_sector, bad_sectors;

static void submit(struct reca_env *unused, struct reca_io *io, const struct reca_transfer *t)
{
	bool bad = t->dev == RECA_DISK && t->op == RECA_WRITE &&
		   t->sector - bad_sector < bad_sectors;

	reca_io_complete(io, t->dev, bad ? -EIO : 0);
}

static void copy(const struct reca_transfer *t, void *memory)
{
}

static bool step(struct reca_env *unused)
{
	return reca_env_run_work(&env, 0);
}

static void init_engine(const struct reca_knobs *knobs)
{
	static const struct reca_backend backend = { .submit = submit, .copy = copy, .step = step };
	static struct reca_class_table classes;

	memset(&engine, 0, sizeof(engine));
	reca_env_init(&env, &backend, 1);
	reca_classes_default(&classes);
	reca_engine_init(&engine, &env, &classes, knobs);
	reca_set_init(&set, &env);
	engine.disk.sectors = 1 << 20;
	engine.disk.sector_size = 512;
}

static int load(void)
{
	struct reca_disk_super sb;

	return reca_super_make(&sb, 8192, 512, why) ?:
	       reca_engine_load(&engine, &set, &sb, 0, &(struct reca_members){}, why);
}

enum move { LOAD, CHECK, OPEN, RESUME, SUSPEND, CLOSE, STOP, NR_MOVES };

static int make_move(enum move move)
{
	switch (move) {
	case LOAD:
		return load();
	case CHECK:
		return reca_engine_check(&engine, why);
	case OPEN:
		return reca_engine_open(&engine, why);
	case RESUME:
		return reca_engine_resume(&engine);
	case SUSPEND:
		return reca_engine_suspend(&engine);
	case CLOSE:
		return reca_engine_close(&engine, NULL);
	default:
		return reca_engine_unload(&engine, RECA_PHASE_STOPPED);
	}
}

static void a_cache_refuses_each_move_that_is_out_of_turn(void **state)
{
	/* Before each move of a cache's life, and after the last: what else it could do. */
	static const u32 also[] = {
		BIT(STOP), BIT(STOP), BIT(STOP), BIT(STOP) | BIT(CLOSE), 0, BIT(STOP) | BIT(RESUME),
			0, 0
	};
	struct reca_knobs knobs = reca_default_knobs();

	init_engine(&knobs);
	for (int turn = 0; turn <= NR_MOVES; turn++) {
		enum reca_phase before = engine.phase;

		for (int move = 0; move < NR_MOVES; move++)
			if (move != turn && !(also[turn] & BIT(move)))
				assert_int_equal(make_move(move), -EBADFD);
		assert_int_equal(engine.phase, before);
		if (turn < NR_MOVES)
			assert_int_equal(make_move(turn), 0);
	}
}

static void each_knob_has_a_field_of_its_own_and_keeps_to_its_range(void **state)
{
	for (int i = 0; i < RECA_NR_KNOBS; i++) {
		const struct reca_knob *knob = &reca_knob_table[i];
		struct reca_knobs knobs = reca_default_knobs();
		char text[RECA_WORD_SIZE];
		u64 value;

		assert_int_equal(reca_knob_get(knob, &knobs), knob->initial);
		assert_int_equal(reca_knob_parse(knob, "", &value), -EINVAL);
		assert_int_equal(reca_knob_parse(knob, "-1", &value), -EINVAL);
		for (int other = 0; other < i; other++) {
			assert_string_not_equal(knob->name, reca_knob_table[other].name);
			assert_int_not_equal(knob->offset, reca_knob_table[other].offset);
		}
		for (u64 word = 0; reca_knob_word(knob, word); word++) {
			assert_int_equal(reca_knob_parse(knob, reca_knob_word(knob, word), &value),
					 0);
			reca_knob_set(knob, &knobs, value);
			assert_int_equal(reca_knob_get(knob, &knobs), word);
		}
		if (knob->type > RECA_KNOB_SIZE || knob->most == U64_MAX)
			continue;
		snprintf(text, sizeof(text), "%llu\n", knob->most);
		assert_int_equal(reca_knob_parse(knob, text, &value), 0);
		snprintf(text, sizeof(text), "%llu", knob->most + 1);
		assert_int_equal(reca_knob_parse(knob, text, &value), -EINVAL);
	}
}

static void expect_amounts(const struct reca_knob *knob)
{
	static const struct {
		const char *text, *shown;
		u64 value;
	} good[] = {
		{ "50%", "50%", RECA_PERCENT | 50 }, { "0%", "0%", RECA_PERCENT },
		{ " 100%\n", "100%", RECA_ALL },     { "1G", "1073741824", 1 << 30 },
		{ "4096\n", "4096", 4096 },	     { "0", "0", 0 },
	};
	static const char *const bad[] = {
		"%", "101%", "-5%", "5.5%", "50%%", "50%x", "1G%", "1X", "half", "18446744073709551716%",
		"9223372036854775808",
	};
	struct reca_knobs knobs = {};
	char text[RECA_WORD_SIZE];
	u64 value;

	for (size_t i = 0; i < ARRAY_SIZE(good); i++) {
		assert_int_equal(reca_knob_parse(knob, good[i].text, &value), 0);
		reca_knob_set(knob, &knobs, value);
		assert_int_equal(reca_knob_get(knob, &knobs), good[i].value);
		assert_string_equal(reca_knob_format(knob, value, text), good[i].shown);
	}
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		assert_int_equal(reca_knob_parse(knob, bad[i], &value), -EINVAL);
}

static void an_amount_is_bytes_or_a_percentage(void **state)
{
	int count = 0;

	for (int i = 0; i < RECA_NR_KNOBS; i++) {
		if (reca_knob_table[i].type != RECA_KNOB_AMOUNT)
			continue;
		expect_amounts(&reca_knob_table[i]);
		count++;
	}
	assert_int_equal(count, 3);
}

static bool aborts(enum reca_lock_rank first, enum reca_lock_rank second, bool takes_second)
{
	spinlock_t outer, inner;
	int status;

	if (fork()) {
		wait(&status);
		return WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT;
	}
	signal(SIGABRT, SIG_DFL);
	fclose(stderr);
	reca_lock_init(&outer, first);
	reca_lock_init(&inner, second);
	spin_lock(&outer);
	if (takes_second)
		spin_lock(&inner);
	lockdep_assert_held(&inner);
	_exit(0);
}

static void a_lock_out_of_order_or_not_held_aborts(void **state)
{
	assert_false(aborts(RECA_LOCK_SHARD, RECA_LOCK_LEDGER, true));
	assert_true(aborts(RECA_LOCK_LEDGER, RECA_LOCK_SHARD, true));
	assert_true(aborts(RECA_LOCK_SHARD, RECA_LOCK_SHARD, true));
	assert_true(aborts(RECA_LOCK_SHARD, RECA_LOCK_LEDGER, false));
}

static void ignore(struct reca_request *req, int error)
{
}

static void write_pages(u64 first, u32 count)
{
	union reca_any_request any = { .req = { .op = RECA_WRITE, .done = ignore } };

	any.req.start = pages_to_sectors(first);
	any.req.end = pages_to_sectors(first + count);
	reca_submit(&engine, &any.req);
	reca_work_drain(&env);
}

static void a_stripe_that_cannot_be_written_holds_up_no_other_data(void **state)
{
	struct reca_knobs knobs = reca_default_knobs();

	knobs.settings.mode = RECA_MODE_WB;
	init_engine(&knobs);
	reca_disk_set_stripes(&engine.disk, pages_to_sectors(8), 0);
	for (enum move move = LOAD; move <= RESUME; move++)
		assert_int_equal(make_move(move), 0);
	bad_sector = pages_to_sectors(1024);
	bad_sectors = pages_to_sectors(8);
	write_pages(1024, 8);
	write_pages(0, 3);
	write_pages(4096, 3);
	reca_clean_once(&engine, true);
	do {
		reca_work_drain(&env);
	} while (reca_env_run_timer(&env, 10 * NSEC_PER_SEC));
	assert_int_equal(reca_ledger_nr_dirty(&set.meta.ledger), 8);
	reca_env_abandon(&env);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(an_amount_is_bytes_or_a_percentage),
		test(a_cache_refuses_each_move_that_is_out_of_turn),
		test(each_knob_has_a_field_of_its_own_and_keeps_to_its_range),
		test(a_lock_out_of_order_or_not_held_aborts),
		test(a_stripe_that_cannot_be_written_holds_up_no_other_data),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
