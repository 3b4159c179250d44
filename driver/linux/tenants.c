// SPDX-License-Identifier: GPL-2.0
/*
 * Says which tenant a bio belongs to. Tenants are known by their cgroups' paths, since a service's
 * cgroup is made anew at each of its starts. What a path has come to is remembered by the cgroup's
 * id.
 */
#include <linux/blk-cgroup.h>
#include <linux/cgroup.h>
#include <linux/ctype.h>
#include <linux/slab.h>

#include "device.h"

#define MEMO_BITS	8

enum outcome { READ_HIT, READ_MISS, WRITE_HIT, WRITE_MISS, NR_OUTCOMES };

struct tenant_counters {
	u64 count[RECA_MAX_TENANTS + 1][NR_OUTCOMES];
};

struct reca_tenants {
	struct tenant_counters __percpu *counters;
	struct tenant_counters zeroed;		/* under the device's sysfs_lock */
	atomic64_t memos[BIT(MEMO_BITS)];	/* a cgroup's id, above a byte for its tenant */

	spinlock_t lock;			/* protects the paths, and changes to the memos */
	/* empty for a number that is free */
	char paths[RECA_MAX_TENANTS + 1][RECA_CGROUP_SIZE];
};

static bool ends_name(char c)
{
	return !c || c == '/';
}

/* Compares one name of each. In @pattern, '#' is a number and '*' is any text. */
static bool name_matches(const char *pattern, const char *name)
{
	const char *after_star = NULL, *retry = NULL;

	while (!ends_name(*pattern) || !ends_name(*name)) {
		if (*pattern == '*') {
			after_star = ++pattern;
			retry = name;
		} else if (*pattern == '#' && isdigit(*name)) {
			pattern++;
			name += strspn(name, "0123456789");
		} else if (*pattern == *name && !ends_name(*name)) {
			pattern++;
			name++;
		} else if (after_star && !ends_name(*retry)) {
			pattern = after_star;
			name = ++retry;
		} else {
			return false;
		}
	}
	return true;
}

/*
 * 0 unless @pattern is @path or leads to it. More names rank higher, and then more plain
 * characters.
 */
static u32 rank(const char *pattern, const char *path)
{
	u32 score = 1;

	while (*pattern && pattern[1]) {
		if (!*path || !path[1] || !name_matches(++pattern, ++path))
			return 0;
		score += 2 * RECA_CGROUP_SIZE;
		for (; !ends_name(*pattern); pattern++)
			score += *pattern == '*' ? 0 : *pattern == '#' ? 1 : 2;
		path = strchrnul(path, '/');
	}
	return score;
}

static u8 match(const struct reca_tenants *tenants, const char *path)
{
	u32 highest = 0;
	u8 best = 0;

	for (u8 number = 1; number <= RECA_MAX_TENANTS; number++) {
		u32 score = tenants->paths[number][0] ? rank(tenants->paths[number], path) : 0;

		if (score > highest) {
			highest = score;
			best = number;
		}
	}
	return best;
}

#ifdef CONFIG_BLK_CGROUP

static noinline u8 look_up(struct reca_tenants *tenants, struct cgroup *cgroup, atomic64_t *memo)
{
	/* A longer path is cut short. Wildcards may stand for more than their own length. */
	char path[2 * RECA_CGROUP_SIZE] = "";
	u8 number;

	cgroup_path(cgroup, path, sizeof(path));
	spin_lock(&tenants->lock);
	number = match(tenants, path);
	atomic64_set(memo, cgroup_id(cgroup) << 8 | number);
	spin_unlock(&tenants->lock);
	return number;
}

/* A bio has the nearest cgroup with an I/O controller, so its submitter's own may say more. */
static struct cgroup *cgroup_of(struct bio *bio)
{
	struct cgroup_subsys_state *css = bio_blkcg_css(bio);
	struct cgroup *own = task_dfl_cgroup(current);

	return !css || cgroup_is_descendant(own, css->cgroup) ? own : css->cgroup;
}

u8 reca_tenants_find(struct reca_tenants *tenants, struct bio *bio)
{
	struct cgroup *cgroup;
	atomic64_t *memo;
	u64 known;

	rcu_read_lock();
	cgroup = cgroup_of(bio);
	memo = &tenants->memos[hash_64(cgroup_id(cgroup), MEMO_BITS)];
	known = atomic64_read(memo);
	if (unlikely(known >> 8 != cgroup_id(cgroup) << 8 >> 8))
		known = look_up(tenants, cgroup, memo);
	rcu_read_unlock();
	return (u8)known;
}

#else

u8 reca_tenants_find(struct reca_tenants *tenants, struct bio *bio)
{
	return match(tenants, "/");
}

#endif

void reca_tenants_count(struct reca_tenants *tenants, const struct reca_request *req)
{
	if (req->op != RECA_FLUSH && req->op != RECA_DISCARD)
		this_cpu_inc(
			tenants->counters
				->count[req->tenant]
				       [(req->op == RECA_READ ? READ_HIT : WRITE_HIT) + !req->hit]);
}

static u64 total(const struct reca_tenants *tenants, u8 number, enum outcome outcome)
{
	u64 sum = 0;
	int cpu;

	for_each_possible_cpu(cpu)
		sum += per_cpu_ptr(tenants->counters, cpu)->count[number][outcome];
	return sum;
}

static void zero_one(struct reca_tenants *tenants, u8 number)
{
	for (int outcome = 0; outcome < NR_OUTCOMES; outcome++)
		tenants->zeroed.count[number][outcome] = total(tenants, number, outcome);
}

void reca_tenants_zero(struct reca_device *rd)
{
	for (u8 number = 1; rd->tenants && number <= RECA_MAX_TENANTS; number++)
		zero_one(rd->tenants, number);
}

ssize_t reca_tenants_show(struct reca_device *rd, u8 number, char *page)
{
	const struct reca_tenant *tenant = &rd->engine.steering.tenants[number];
	char reserve[RECA_WORD_SIZE], limit[RECA_WORD_SIZE];
	struct reca_tenants *tenants = rd->tenants;
	int at;

	if (!tenant->exists)
		return -ENOENT;
	at = sysfs_emit(page, "%s %s %d %llu", reca_format_amount(tenant->reserve, reserve),
			reca_format_amount(tenant->limit, limit), tenant->bypass,
			reca_engine_tenant_bytes(&rd->engine, number));
	for (int outcome = 0; outcome < NR_OUTCOMES; outcome++)
		at += sysfs_emit_at(page, at, " %llu",
				    total(tenants, number, outcome) -
					    tenants->zeroed.count[number][outcome]);
	return at + sysfs_emit_at(page, at, " %s\n", tenants->paths[number]);
}

static int make_table(struct reca_device *rd)
{
	struct reca_tenants *tenants = kvzalloc(sizeof(*tenants), GFP_KERNEL);

	if (!tenants)
		return -ENOMEM;
	spin_lock_init(&tenants->lock);
	tenants->counters = alloc_percpu(struct tenant_counters);
	if (!tenants->counters) {
		kvfree(tenants);
		return -ENOMEM;
	}
	/* Pairs with the acquire in start_request(). */
	smp_store_release(&rd->tenants, tenants);
	return 0;
}

void reca_tenants_free(struct reca_device *rd)
{
	if (rd->tenants)
		free_percpu(rd->tenants->counters);
	kvfree(rd->tenants);
}

static u8 number_of(const struct reca_tenants *tenants, const char *path)
{
	for (u8 number = 1; number <= RECA_MAX_TENANTS; number++)
		if (!strcmp(tenants->paths[number], path))
			return number;
	return 0;
}

static void set_path(struct reca_device *rd, u8 number, const char *path)
{
	struct reca_tenants *tenants = rd->tenants;

	mutex_lock(&rd->sysfs_lock);
	zero_one(tenants, number);
	spin_lock(&tenants->lock);
	strscpy(tenants->paths[number], path, RECA_CGROUP_SIZE);
	for (size_t i = 0; i < ARRAY_SIZE(tenants->memos); i++)
		atomic64_set(&tenants->memos[i], 0);
	spin_unlock(&tenants->lock);
	mutex_unlock(&rd->sysfs_lock);
}

static int check_tenancy(struct reca_tenancy *t)
{
	size_t length = strnlen(t->cgroup, sizeof(t->cgroup));

	if (!IS_ENABLED(CONFIG_BLK_CGROUP))
		return reca_fail(t->message, -EOPNOTSUPP,
				 "this kernel has no cgroups for block devices");
	if ((t->flags & ~(RECA_TENANT_BYPASS | RECA_TENANT_REMOVE)) || t->reserved)
		return reca_fail(t->message, -EINVAL,
				 "the module does not know part of this command");
	if (length == sizeof(t->cgroup) || t->cgroup[0] != '/' ||
	    (length > 1 && t->cgroup[length - 1] == '/') || strchr(t->cgroup, '\n'))
		return reca_fail(t->message, -EINVAL, "that is not the path of a cgroup");
	if (!reca_amount_valid(t->reserve) || !reca_amount_valid(t->limit))
		return reca_fail(t->message, -EINVAL, "a share goes up to 100%%");
	return 0;
}

int reca_tenants_set(struct reca_device *rd, struct reca_tenancy *t)
{
	struct reca_tenant tenant = { t->reserve, t->limit, true,
				      .bypass = t->flags & RECA_TENANT_BYPASS };
	int error = check_tenancy(t) ?: rd->tenants ? 0 : make_table(rd);
	u8 known = error ? 0 : number_of(rd->tenants, t->cgroup), number;

	if (error)
		return error;
	if (t->flags & RECA_TENANT_REMOVE) {
		if (!known)
			return reca_fail(t->message, -ENOENT, "that cgroup is no tenant");
		set_path(rd, known, "");
		return reca_engine_set_tenant(&rd->engine, known, &(struct reca_tenant){});
	}
	number = known ?: number_of(rd->tenants, "");
	if (!number)
		return reca_fail(t->message, -ENOSPC, "a cache takes %d tenants", RECA_MAX_TENANTS);
	if (reca_engine_set_tenant(&rd->engine, number, &tenant))
		return reca_fail(
			t->message, -ENOMEM,
			"tenants take a byte of RAM for each page, which could not be had");
	if (!known)
		set_path(rd, number, t->cgroup);
	return 0;
}
