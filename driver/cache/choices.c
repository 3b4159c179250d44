// SPDX-License-Identifier: GPL-2.0
#include "choices.h"

static struct reca_choice *place_of(struct reca_choices *choices, struct reca_span request)
{
	return &choices->waiting[reciprocal_scale(request.start * GOLDEN_RATIO_64 >> 32,
						  RECA_HINT_PATIENCE)];
}

bool reca_choices_put(struct reca_choices *choices, const struct reca_choice *choice)
{
	if (!choices)
		return false;
	spin_lock(&choices->lock);
	*place_of(choices, choice->request) = *choice;
	choices->last = *choice;
	spin_unlock(&choices->lock);
	return true;
}

void reca_choices_take(struct reca_choices *choices, struct reca_span request,
		       struct reca_choice *choice)
{
	struct reca_choice *place = place_of(choices, request);

	spin_lock(&choices->lock);
	if (place->request.start == request.start && place->request.end == request.end) {
		*choice = *place;
		place->request.end = 0;
	} else {
		*choice = choices->last;
		choice->scan = 0;
		choice->missed = false;
		choice->deferred = false;
	}
	spin_unlock(&choices->lock);
}
