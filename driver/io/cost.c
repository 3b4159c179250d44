// SPDX-License-Identifier: GPL-2.0
#include "cost.h"

#define ONE		256	/* in fixed point */
#define FIT_TRANSFERS	32
#define FITS_REMEMBERED	32
#define FIT_PASSES	4
/* A stall, or a throttled cgroup, says nothing of the disk. A real change still gets through. */
#define MAX_SURPRISE	4

/* The limits keep the sums within 64 bits. */
static const struct {
	u32 first, least, most;
} bounds[RECA_NR_COSTS] = {
	[RECA_COST_READ_SEEK] = { 8 * NSEC_PER_MSEC, NSEC_PER_USEC, 100 * NSEC_PER_MSEC },
	[RECA_COST_WRITE_SEEK] = { 4 * NSEC_PER_MSEC, NSEC_PER_USEC, 100 * NSEC_PER_MSEC },
	[RECA_COST_SKIP] = { NSEC_PER_MSEC, 0, 100 * NSEC_PER_MSEC },
	[RECA_COST_PAGE] = { 25 * NSEC_PER_USEC, 50, NSEC_PER_MSEC },
};

void reca_costs_init(struct reca_costs *costs)
{
	for (int i = 0; i < RECA_NR_COSTS; i++)
		costs->ns[i] = bounds[i].first;
}

void reca_usage_add(struct reca_usage *usage, enum reca_op op, s64 gap, u32 sectors)
{
	usage->transfers++;
	if (op != RECA_READ && op != RECA_WRITE) {
		usage->amounts[RECA_COST_WRITE_SEEK] += ONE;
		return;
	}
	if (gap < 0 || gap >= RECA_REGION_SECTORS)
		usage->amounts[op == RECA_READ ? RECA_COST_READ_SEEK : RECA_COST_WRITE_SEEK] += ONE;
	else if (gap)
		usage->amounts[RECA_COST_SKIP] += ONE;
	usage->amounts[RECA_COST_PAGE] += sectors * (ONE / RECA_PAGE_SECTORS);
}

u64 reca_usage_ns(const struct reca_usage *usage, const struct reca_costs *costs)
{
	u64 sum = 0;

	for (int i = 0; i < RECA_NR_COSTS; i++)
		sum += usage->amounts[i] * READ_ONCE(costs->ns[i]);
	return sum / ONE;
}

/* One step of Gauss-Seidel. A cost that has lately been too rare to judge stays as it is. */
static void solve_for(struct reca_costs *costs, enum reca_cost cost)
{
	const u64 *row = costs->sums[cost];
	u64 others = 0;

	if (row[cost] < ONE * ONE / 16)
		return;
	for (int i = 0; i < RECA_NR_COSTS; i++)
		others += i == cost ? 0 : row[i] * costs->ns[i];
	WRITE_ONCE(costs->ns[cost],
		   clamp_t(u64,
			   div64_u64(row[RECA_NR_COSTS] - min(others, row[RECA_NR_COSTS]),
				     row[cost]),
			   bounds[cost].least, bounds[cost].most));
}

static void fit(struct reca_costs *costs)
{
	u64 expected = reca_usage_ns(&costs->done, costs), mean[RECA_NR_COSTS + 1];
	u64 ns = min(costs->busy_ns, MAX_SURPRISE * expected);

	for (int i = 0; i < RECA_NR_COSTS; i++)
		mean[i] = div_u64(costs->done.amounts[i], costs->done.transfers);
	mean[RECA_NR_COSTS] = min_t(u64, div_u64(ns, costs->done.transfers), NSEC_PER_SEC) * ONE;
	for (int i = 0; i < RECA_NR_COSTS; i++)
		for (int k = 0; k <= RECA_NR_COSTS; k++)
			costs->sums[i][k] += mean[i] * mean[k] -
					     costs->sums[i][k] / FITS_REMEMBERED;
	for (int step = 0; step < FIT_PASSES * RECA_NR_COSTS; step++)
		solve_for(costs, step % RECA_NR_COSTS);
	costs->done = (struct reca_usage){};
	costs->busy_ns = 0;
}

void reca_costs_learn(struct reca_costs *costs, struct reca_usage *flight, u64 busy_ns)
{
	/* Which of them it was is not known, so it counts as their mean. */
	for (int i = 0; i < RECA_NR_COSTS; i++) {
		u64 share = div_u64(flight->amounts[i], flight->transfers);

		flight->amounts[i] -= share;
		costs->done.amounts[i] += share;
	}
	flight->transfers--;
	costs->busy_ns += busy_ns;
	/* That error fades once the queue has turned over a few times. */
	if (++costs->done.transfers >= FIT_TRANSFERS + 4 * flight->transfers)
		fit(costs);
}
