// SPDX-License-Identifier: GPL-2.0
/* The superblocks of a pair, when a crash has left its SSDs at different generations. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "../images/host.c"	/* NOLINT(bugprone-suspicious-include) */
#include "../images/sample.c"	/* NOLINT(bugprone-suspicious-include) */

#define DISK_BYTES	(SAMPLE_DISK_SECTORS << SECTOR_SHIFT)

static u8 media[RECA_NR_DEVS][DISK_BYTES], expected[DISK_BYTES];
static struct host machine;
static u32 super_writes;

static u64 sector_of_copy(u32 copy)
{
	return reca_copy_transfer(RECA_SSD, RECA_READ, RECA_SUPER_START, copy, NULL).sector;
}

/* Of the read SSD. It is 0 if the copy is not whole. */
static u64 generation_of(u32 copy)
{
	u8 block[RECA_BLOCK_SIZE] __attribute__((aligned(8)));

	memcpy(block, media[RECA_READ_SSD] + bytes_in(sector_of_copy(copy)), sizeof(block));
	return reca_block_check(block, RECA_SUPER_MAGIC) ? 0 : reca_block_generation(block);
}

/* Any write may be torn, so none may go to the newest copy. */
static void watch(struct reca_env *env, struct reca_io *io, const struct reca_transfer *t)
{
	for (u32 copy = 0; copy < RECA_SUPER_COPIES; copy++) {
		if (t->op != RECA_WRITE || t->dev != RECA_READ_SSD ||
		    t->sector != sector_of_copy(copy))
			continue;
		assert_true(generation_of(!copy) > generation_of(copy));
		super_writes++;
	}
	submit(env, io, t);
}

static void a_start_spares_the_only_whole_copy(void **state)
{
	static const struct reca_backend watched = { .submit = watch, .copy = copy, .step = step };
	u32 newest;

	for (int dev = 0; dev < RECA_NR_DEVS; dev++) {
		u64 sectors = dev == RECA_DISK ? SAMPLE_DISK_SECTORS :
						 RECA_MIN_SSD_BYTES >> SECTOR_SHIFT;

		machine.devices[dev] = (struct ram_device){ media[dev], sectors, sectors };
	}
	sample_stamp(media[RECA_DISK], 0, SAMPLE_DISK_SECTORS, 0);
	memcpy(expected, media[RECA_DISK], DISK_BYTES);
	sample_run(&machine, SAMPLE_FLUSH_BOTH, expected);
	newest = generation_of(1) > generation_of(0);
	media[RECA_READ_SSD][bytes_in(sector_of_copy(newest)) + RECA_BLOCK_SIZE - 1] ^= 1;
	assert_int_equal(generation_of(newest), 0);

	host_boot(&machine);
	machine.env.backend = &watched;
	assert_int_equal(host_load(&machine), 0);
	assert_int_equal(host_check(&machine, false), 0);
	host_start(&machine);
	host_stop(&machine);
	assert_true(super_writes >= RECA_SUPER_COPIES);
	assert_true(generation_of(0) && generation_of(1));
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_start_spares_the_only_whole_copy),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
