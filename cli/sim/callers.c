// SPDX-License-Identifier: GPL-2.0
#include "callers.h"

/* A longer request reaches the cache in several goes. */
#define MAX_PIECES	32

enum caller_state { CALLER_IN_LINE, CALLER_RUNNING, CALLER_ASLEEP };

struct piece {
	union reca_any_request any;
	struct caller *caller;
};

struct caller {
	struct list_head link;
	struct callers *all;
	struct reca_work work;
	struct reca_timer timer;
	enum caller_state state;
	struct job job;
	struct trace_request current;	/* the job's request, or its flush */
	u64 began, at;
	u32 pending;
	struct piece pieces[MAX_PIECES];
};

static void piece_done(struct reca_request *req, int error)
{
	struct caller *caller = container_of(req, struct piece, any.req)->caller;

	if (--caller->pending)
		return;
	caller->state = CALLER_ASLEEP;
	caller->all->nr_asleep++;
}

static void submit_pieces(struct reca_work *work)
{
	struct caller *caller = container_of(work, struct caller, work);
	const struct trace_request *r = &caller->current;
	u64 first = caller->at, end = r->sector + r->sectors;
	struct piece *piece = caller->pieces;

	caller->pending = 1;
	do {
		struct reca_request *req = &piece->any.req;

		piece->caller = caller;
		req->done = piece_done;
		req->op = r->op;
		req->flags = r->flags;
		req->stream = r->stream;
		req->start = caller->at;
		req->end = r->op == RECA_DISCARD ? end : min(end, reca_region_end(caller->at));
		caller->at = req->end;
		caller->pending++;
		reca_observe(&caller->all->observer, caller->all->engine->target, req);
		reca_submit(caller->all->engine, req);
	} while (caller->at < end && ++piece < caller->pieces + MAX_PIECES);
	if (caller->job.hint && r->op <= RECA_WRITE)
		sim_tap_show(&caller->all->tap, (struct reca_span){ first, caller->at },
			     r->op == RECA_WRITE, caller->job.hint);
	piece_done(&caller->pieces->any.req, 0);
}

static void call(struct caller *caller, const struct trace_request *r)
{
	caller->state = CALLER_RUNNING;
	caller->current = *r;
	caller->at = r->sector;
	reca_timer_arm(&caller->timer, caller_host_ns(r));
}

static bool conflict(const struct trace_request *a, const struct trace_request *b)
{
	return (a->op != RECA_READ || b->op != RECA_READ) && a->sector < b->sector + b->sectors &&
	       b->sector < a->sector + a->sectors;
}

static void begin_unless_in_line(struct caller *caller)
{
	struct caller *earlier;

	list_for_each_entry(earlier, &caller->all->busy, link) {
		if (earlier == caller)
			break;
		if (conflict(&earlier->job.request, &caller->job.request))
			return;
	}
	caller->began = reca_env_now(caller->all->engine->env);
	call(caller, &caller->job.request);
}

static void finish(struct caller *caller)
{
	struct callers *all = caller->all;
	struct caller *other;

	list_del(&caller->link);
	list_add_tail(&caller->link, &all->idle);
	all->nr_busy--;
	all->done(all, &caller->job, reca_env_now(all->engine->env) - caller->began);
	list_for_each_entry(other, &all->busy, link)
		if (other->state == CALLER_IN_LINE)
			begin_unless_in_line(other);
}

static void go_on(struct caller *caller)
{
	const struct trace_request *r = &caller->current;

	caller->state = CALLER_RUNNING;
	caller->all->nr_asleep--;
	if (caller->at < r->sector + r->sectors)
		reca_work_queue(caller->all->engine->env, &caller->work);
	else if (caller->job.then_flush && r->op != RECA_FLUSH)
		call(caller, &(struct trace_request){ .op = RECA_FLUSH });
	else
		finish(caller);
}

bool callers_wake(struct callers *callers)
{
	struct caller *caller;

	if (!callers->nr_asleep)
		return false;
	list_for_each_entry(caller, &callers->busy, link) {
		if (caller->state == CALLER_ASLEEP &&
		    !drive_holds_up(callers->disk, &caller->work)) {
			go_on(caller);
			return true;
		}
	}
	return false;
}

void callers_take(struct callers *callers, const struct job *job)
{
	struct caller *caller = list_first_entry(&callers->idle, struct caller, link);

	list_del(&caller->link);
	list_add_tail(&caller->link, &callers->busy);
	callers->nr_busy++;
	caller->job = *job;
	caller->state = CALLER_IN_LINE;
	begin_unless_in_line(caller);
}

int callers_init(struct callers *callers, u32 count, struct reca_engine *engine,
		 const struct drive *disk, job_done_fn done)
{
	*callers = (struct callers){ .engine = engine, .disk = disk, .done = done };
	reca_observer_init(&callers->observer);
	sim_tap_init(&callers->tap, engine);
	INIT_LIST_HEAD(&callers->idle);
	INIT_LIST_HEAD(&callers->busy);
	while (count--) {
		struct caller *caller = reca_env_alloc(engine->env, sizeof(*caller));

		if (!caller)
			return -ENOMEM;
		caller->all = callers;
		reca_work_init(&caller->work, submit_pieces);
		reca_timer_init(engine->env, &caller->timer, &caller->work);
		list_add_tail(&caller->link, &callers->idle);
	}
	return 0;
}
