// SPDX-License-Identifier: GPL-2.0
/* The order in which dirty data leaves. */
#include "cache/destage/route.h"
#include "part.h"
#include "reca_format.h"

#define SLOTS		4096
#define STRIPE_PAGES	384

static struct reca_route route;
static struct reca_disk disk;

static int set_up(void **state)
{
	start_env(state);
	disk = (struct reca_disk){};
	reca_disk_init(&disk, &env);
	route = (struct reca_route){ .disk = &disk };
	route.map = reca_map_new(&env, &(struct reca_map_shape){ SLOTS, SLOTS,
								 .nr_pages = RECA_MAX_DISK_PAGES });
	return reca_map_build(route.map, 512, &(struct reca_map_tally){});
}

static int tear_down(void **state)
{
	reca_route_exit(&route);
	reca_map_free(route.map);
	return end_env(state);
}

static void set_dirty(u64 first, u32 count, u8 dirty)
{
	struct reca_region region;
	unsigned long flags;

	reca_for_each_page(page, pages_to_sectors(first), pages_to_sectors(first + count)) {
		assert_true(reca_route_prepare(&route, reca_sector_of(page)));
		reca_map_locate(route.map, page, &region);
		reca_region_lock(&region, flags);
		if (!reca_entry_mapped(reca_map_lookup(&region, page))) {
			assert_true(reca_freelist_reserve(reca_map_freelist(route.map), 1));
			reca_map_add(&region, page, 0, 0);
		}
		reca_map_set_valid(&region, reca_map_lookup(&region, page).slot,
				   dirty ?: RECA_WHOLE_PAGE);
		if (dirty)
			reca_route_add(&route, reca_sector_of(page), reca_page_end(page));
		reca_map_set_dirty(&region, reca_map_lookup(&region, page).slot, dirty);
		reca_region_unlock(&region, flags);
	}
}

/* Takes a whole pass, and compares it with @wanted: "FIRST+PAGES", with & within a group. */
static void expect_pass(u64 max_ns, const char *wanted)
{
	struct reca_stretch stretch;
	char found[256] = "";
	int at = 0;

	while (reca_route_next(&route, max_ns, &stretch)) {
		const char *joint = at ? " " : "";

		do {
			at += sprintf(found + at, "%s%llu+%u", joint,
				      sectors_to_pages(stretch.span.start), stretch.pages);
			set_dirty(sectors_to_pages(stretch.span.start),
				  sectors_to_pages(stretch.span.end - stretch.span.start), 0);
			reca_route_take(&route, &stretch);
			joint = "&";
		} while (reca_route_next_in_group(&route, &stretch));
	}
	reca_route_turn(&route);
	assert_string_equal(found, wanted);
}

static void data_leaves_in_address_order_a_region_at_a_time(void **state)
{
	set_dirty(RECA_MAX_DISK_PAGES - 1, 1, 1);
	set_dirty(1ULL << 33, 3, RECA_WHOLE_PAGE);
	set_dirty(250, 10, RECA_WHOLE_PAGE);
	set_dirty(200, 1, RECA_WHOLE_PAGE);
	expect_pass(U64_MAX, "");
	expect_pass(U64_MAX, "200+7 256+4 8589934592+3 1099511627775+1");
	expect_pass(U64_MAX, "");
	assert_true(reca_sparse_next(&route.index, 0, U64_MAX) == RECA_SPARSE_END);
}

static void what_was_just_written_waits_for_the_next_pass(void **state)
{
	set_dirty(0, 2, RECA_WHOLE_PAGE);
	set_dirty(1000, 2, RECA_WHOLE_PAGE);
	expect_pass(U64_MAX, "");
	set_dirty(0, 1, RECA_WHOLE_PAGE);
	expect_pass(U64_MAX, "1000+2");
	expect_pass(U64_MAX, "0+2");
}

static void a_stretch_is_cut_to_its_time(void **state)
{
	set_dirty(0, 100, RECA_WHOLE_PAGE);
	expect_pass(U64_MAX, "");
	expect_pass(reca_disk_cost(&disk, RECA_COST_WRITE_SEEK) +
			    39 * reca_disk_cost(&disk, RECA_COST_PAGE),
		    "0+40 40+40 80+20");
}

static void whole_stripes_go_first_and_each_as_one_group(void **state)
{
	reca_disk_set_stripes(&disk, pages_to_sectors(STRIPE_PAGES), pages_to_sectors(10));
	reca_route_rest(&route);
	set_dirty(0, 10 + 2 * STRIPE_PAGES, RECA_WHOLE_PAGE);
	set_dirty(900, 5, RECA_WHOLE_PAGE);
	set_dirty(10 + 4 * STRIPE_PAGES, STRIPE_PAGES, RECA_WHOLE_PAGE);
	set_dirty(10 + 4 * STRIPE_PAGES + 7, 1, RECA_WHOLE_PAGE / 2);
	expect_pass(1, "10+246&256+138 394+118&512+256&768+10");
	expect_pass(1, "");
	expect_pass(1, "");
	expect_pass(1, "0+10 900+5 1546+246&1792+138");
}

#define route_test(name)	cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		route_test(data_leaves_in_address_order_a_region_at_a_time),
		route_test(what_was_just_written_waits_for_the_next_pass),
		route_test(a_stretch_is_cut_to_its_time),
		route_test(whole_stripes_go_first_and_each_as_one_group),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
