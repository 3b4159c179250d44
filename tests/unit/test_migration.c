// SPDX-License-Identifier: GPL-2.0
/* The stored images of format version 1, with a power cut at each write of their first start. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "../images/host.c"	/* NOLINT(bugprone-suspicious-include) */
#include "../images/cuts.h"

/* Ways to tear each write. */
#define TEARS	3

static struct history *recording;
static size_t expected_bytes;
static u64 stored_map;
static u32 still_old, already_new;

static void record(struct reca_env *env, struct reca_io *io, const struct reca_transfer *t)
{
	size_t offset = bytes_in(t->sector), bytes = t->op == RECA_FLUSH ? 0 : bytes_in(t->sectors);

	if (bytes && t->op != RECA_READ)
		note(&undo, t->dev, offset, media[t->dev] + offset, bytes);
	if (recording && t->op == RECA_FLUSH)
		note(recording, t->dev, 0, "", 0);
	else if (recording && t->op == RECA_WRITE)
		note(recording, t->dev, offset, data_of(t), bytes)->fua = t->flags & RECA_FUA;
	submit(env, io, t);
}

/* Which dirty sectors lie where. */
static u64 digest_of_map(void)
{
	struct reca_map *map = machine.set.meta.map;
	u64 digest = 0;

	reca_for_each_slot(slot, reca_map_size(map))
		digest = digest * 31 + (reca_map_entry(map, slot).dirty ?
						from_page(reca_map_page(map, slot)) + 1 :
						0);
	return digest;
}

static void load_cache(void)
{
	static const struct reca_backend recorded = { .submit = record,
						      .copy = copy,
						      .step = step };

	host_boot(&machine);
	machine.env.backend = &recorded;
	if (host_load(&machine) || host_check(&machine, false))
		fail_msg("%s", machine.why);
	assert_int_equal(bytes_in(machine.engine.disk.sectors), expected_bytes);
	stored_map = stored_map ?: digest_of_map();
	assert_int_equal(digest_of_map(), stored_map);
}

static void expect_whole(void)
{
	u32 mark = undo.count;

	load_cache();
	++*(reca_super_is_old(&machine.super) ? &still_old : &already_new);
	expect_served();
	forget(&undo, mark, true);
}

/* The write SSD is always enough. The read SSD is if its label says so. */
static void expect_whole_alone(enum reca_dev dev)
{
	struct ram_device other = machine.devices[reca_other_ssd(dev)];

	machine.devices[reca_other_ssd(dev)].sectors = 0;
	host_boot(&machine);
	if (dev == RECA_SSD ||
	    !reca_members_read(find_members(&machine), &machine.super, &machine.env, machine.why))
		expect_whole();
	machine.devices[reca_other_ssd(dev)] = other;
}

static void expect_whole_in_every_way(void)
{
	expect_whole();
	reca_for_each_ssd(dev)
		if (machine.devices[RECA_READ_SSD].sectors)
			expect_whole_alone(dev);
}

/* Leaves the devices as it found them. */
static void record_start(struct history *h)
{
	u32 mark = undo.count;

	load_cache();
	recording = h;
	assert_int_equal(reca_engine_open(&machine.engine, machine.why), 0);
	recording = NULL;
	forget(&undo, mark, true);
}

static void cut_and_load(const struct history *h, u32 count)
{
	u32 mark = undo.count;

	replay_until_cut(h, count, KEEP_SOME);
	load_cache();
	forget(&undo, mark, true);
}

/* A second tear could complete what the first has left. */
static void cut_the_next_start_too(void)
{
	static struct history second;

	record_start(&second);
	for (u32 count = 1; count <= second.count; count++)
		cut_and_load(&second, count);
	forget(&second, 0, false);
}

static void cut_everywhere(const char *archive, bool stopped)
{
	static struct history first;

	expected_bytes = plug_archive(archive, stopped);
	stored_map = still_old = already_new = 0;
	record_start(&first);
	assert_true(reca_super_is_old(&machine.super));
	for (u32 count = 1; count <= first.count; count++) {
		for (int way = 0; way < KEEP_SOME + TEARS; way++) {
			replay_until_cut(&first, count, min_t(int, way, KEEP_SOME));
			if (way <= KEEP_SOME)
				expect_whole_in_every_way();
			if (way >= KEEP_SOME)
				cut_the_next_start_too();
			forget(&undo, 0, true);
		}
	}
	assert_true(still_old && already_new);
	forget(&first, 0, false);
}

static void a_cut_at_any_write_loses_nothing(void **state)
{
	cut_everywhere(*state, true);
	cut_everywhere(*state, false);
}

static u64 cached_bytes(void)
{
	struct reca_status status = {};

	machine.engine.loaded->ops->stats(machine.engine.loaded, &status);
	return status.cached_bytes;
}

static void a_stopped_one_stays_warm(void **state)
{
	u64 cached;

	expected_bytes = plug_archive(*state, true);
	stored_map = 0;
	load_cache();
	cached = cached_bytes();
	assert_int_equal(reca_engine_open(&machine.engine, machine.why), 0);
	assert_int_equal(reca_engine_close(&machine.engine, NULL), 0);
	load_cache();
	assert_int_equal(le32_to_cpu(machine.super.header.version), RECA_FORMAT_VERSION);
	assert_true(cached && cached_bytes() == cached);
	expect_served();
}

#define on_archive(test, archive)	{ archive ": " #test, test, .initial_state = archive }

int main(void)
{
	static const struct CMUnitTest tests[] = {
		on_archive(a_cut_at_any_write_loses_nothing, "version-1"),
		on_archive(a_cut_at_any_write_loses_nothing, "version-1-pair"),
		on_archive(a_cut_at_any_write_loses_nothing, "version-1-tier"),
		on_archive(a_stopped_one_stays_warm, "version-1"),
		on_archive(a_stopped_one_stays_warm, "version-1-pair"),
		on_archive(a_stopped_one_stays_warm, "version-1-tier"),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
