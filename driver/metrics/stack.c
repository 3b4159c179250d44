// SPDX-License-Identifier: GPL-2.0
#include "stack.h"

/* The top group is closed at so many pages, plus this fraction of the stack. */
#define TOP_PAGES	64
#define TOP_FRACTION	256

/* Merges the two neighbours that are smallest beside what lies above them. */
static void merge(struct reca_stack *stack)
{
	struct reca_stack_group *groups = stack->groups;
	u64 above = TOP_PAGES, best_above = 0, best_pages = 1;
	u32 best = 0;

	for (u32 i = 0; i < stack->count; above += groups[i++].pages) {
		u64 pages = groups[i].pages + groups[i + 1].pages;

		if (pages * best_above < best_pages * above) {
			best = i;
			best_above = above;
			best_pages = pages;
		}
	}
	groups[best + 1].pages += groups[best].pages;
	memmove(groups + 1, groups, best * sizeof(*groups));
}

static void open_group(struct reca_stack *stack)
{
	struct reca_stack_group *groups = stack->groups;

	if (stack->count == RECA_STACK_GROUPS - 1)
		merge(stack);
	else
		memmove(groups + 1, groups, ++stack->count * sizeof(*groups));
	groups->first++;
	groups->pages = 0;
}

void reca_stack_init(struct reca_stack *stack)
{
	*stack = (struct reca_stack){ .groups[0].first = 1 };
}

u32 reca_stack_push(struct reca_stack *stack, u32 pages)
{
	if (stack->groups->pages >= TOP_PAGES + stack->pages / TOP_FRACTION)
		open_group(stack);
	stack->groups->pages += pages;
	stack->pages += pages;
	return stack->groups->first;
}

/* The lowest group starts at the first stamp, so the search ends. */
u64 reca_stack_take(struct reca_stack *stack, u32 stamp, u32 pages)
{
	struct reca_stack_group *group = stack->groups;
	u32 above = 0;

	if (!stamp)
		return RECA_STACK_ABSENT;
	for (; group->first > stamp; group++)
		above += group->pages;
	group->pages -= pages;
	stack->pages -= pages;
	return above + group->pages / 2;
}
