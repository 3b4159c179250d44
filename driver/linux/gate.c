// SPDX-License-Identifier: GPL-2.0
/* Only attach, detach, hold, freeze, shrink and stop close the gate. A switch never does. */
#include "device.h"

static void gate_empty(struct percpu_ref *users)
{
	complete(&container_of(users, struct reca_gate, users)->empty);
}

int reca_gate_init(struct reca_gate *gate)
{
	init_completion(&gate->empty);
	spin_lock_init(&gate->lock);
	bio_list_init(&gate->held);
	return percpu_ref_init(&gate->users, gate_empty, PERCPU_REF_ALLOW_REINIT, GFP_KERNEL);
}

void reca_gate_exit(struct reca_gate *gate)
{
	percpu_ref_exit(&gate->users);
}

bool reca_gate_enter_slow(struct reca_gate *gate, struct bio *bio)
{
	enum reca_gate_state state;

	spin_lock(&gate->lock);
	state = gate->state;
	if (state == RECA_GATE_OPEN)
		percpu_ref_get(&gate->users);
	else if (state == RECA_GATE_CLOSED)
		bio_list_add(&gate->held, bio);
	spin_unlock(&gate->lock);
	if (state == RECA_GATE_SHUT)
		bio_io_error(bio);
	return state == RECA_GATE_OPEN;
}

/* Submitting a held bio again has it meet the new state. */
static void set_state(struct reca_gate *gate, enum reca_gate_state state)
{
	struct bio *bio, *next;

	spin_lock(&gate->lock);
	gate->state = state;
	bio = bio_list_get(&gate->held);
	spin_unlock(&gate->lock);
	for (; bio; bio = next) {
		next = bio->bi_next;
		bio->bi_next = NULL;
		submit_bio_noacct(bio);
	}
}

void reca_gate_close(struct reca_gate *gate)
{
	set_state(gate, RECA_GATE_CLOSED);
	reinit_completion(&gate->empty);
	percpu_ref_kill(&gate->users);
	wait_for_completion_io(&gate->empty);
}

void reca_gate_open(struct reca_gate *gate)
{
	percpu_ref_resurrect(&gate->users);
	set_state(gate, RECA_GATE_OPEN);
}

void reca_gate_cycle(struct reca_gate *gate)
{
	reca_gate_close(gate);
	reca_gate_open(gate);
}

void reca_gate_shut(struct reca_gate *gate)
{
	set_state(gate, RECA_GATE_SHUT);
}
