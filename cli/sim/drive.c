// SPDX-License-Identifier: GPL-2.0
#include "drive.h"
#include "io/io.h"

/* mq-deadline's defaults. */
#define BATCH		16
#define WRITES_STARVED	2
#define READ_EXPIRY_NS	(500 * NSEC_PER_MSEC)
#define WRITE_EXPIRY_NS	(5 * NSEC_PER_SEC)

#define MAX_TAGS		256
#define MAX_MERGED_SECTORS	2048

#define command_of(entry)	container_of(entry, struct drive_command, link)

void drive_init(struct drive *drive, enum reca_dev dev, const struct drive_model *model)
{
	drive->dev = dev;
	drive->model = *model;
	INIT_LIST_HEAD(&drive->plugged);
	INIT_LIST_HEAD(&drive->tagless);
	INIT_LIST_HEAD(&drive->queued);
	INIT_LIST_HEAD(&drive->chosen);
	INIT_LIST_HEAD(&drive->started);
}

static void start(struct drive *drive, struct drive_command *c, u64 now)
{
	u64 busy_before = drive->state.busy_ns;
	struct list_head *before = drive->started.prev;

	c->time = c->op == RECA_DISCARD ? now :
		  drive_done_at(&drive->model, &drive->state, (struct drive_order){
			drive_op_of(c->op, c->flags & RECA_FUA), c->sector, c->sectors, now, 1
		  });
	*(c->op == RECA_READ ? &drive->reading_ns : &drive->writing_ns) +=
		drive->state.busy_ns - busy_before;
	drive->operations++;
	drive->nr_started++;

	while (before != &drive->started && command_of(before)->time > c->time)
		before = before->prev;
	list_del(&c->link);
	list_add_tail(&c->link, before->next);
}

struct choice {
	struct drive_command *oldest, *ahead;
};

static struct drive_command *choose(struct drive *drive, u64 now)
{
	struct choice choices[2] = {}, *choice;
	struct drive_command *c;

	list_for_each_entry(c, &drive->queued, link) {
		if (c->op == RECA_FLUSH)
			return c;
		choice = &choices[c->op != RECA_READ];
		choice->oldest = choice->oldest ?: c;
		if (c->sector >= drive->last_end &&
		    (!choice->ahead || c->sector < choice->ahead->sector))
			choice->ahead = c;
	}
	if (choices[drive->writing].ahead && ++drive->batch < BATCH)
		return choices[drive->writing].ahead;

	drive->batch = 0;
	drive->writing = !choices[0].oldest ||
			 (choices[1].oldest && drive->starved++ >= WRITES_STARVED);
	if (drive->writing)
		drive->starved = 0;
	choice = &choices[drive->writing];
	if (!choice->ahead ||
	    now - choice->oldest->time > (drive->writing ? WRITE_EXPIRY_NS : READ_EXPIRY_NS))
		return choice->oldest;
	return choice->ahead;
}

static bool can_merge(const struct drive_command *a, const struct drive_command *b)
{
	if (a->op != b->op || a->op == RECA_DISCARD ||
	    (a->flags | b->flags) & (RECA_FUA | RECA_AHEAD))
		return false;
	return a->sectors + b->sectors <= MAX_MERGED_SECTORS &&
	       (a->sector + a->sectors == b->sector || b->sector + b->sectors == a->sector);
}

/* If so, @c is in no list, and ends with the command that took it in. */
static bool merged_into(struct drive_command *into, struct drive_command *c)
{
	struct drive_command *last = into;

	if (!can_merge(into, c))
		return false;
	into->sector = min(into->sector, c->sector);
	into->sectors += c->sectors;
	while (last->merged)
		last = last->merged;
	last->merged = c;
	return true;
}

static bool merged_in_queue(struct drive *drive, struct drive_command *c)
{
	struct drive_command *other;

	list_for_each_entry(other, &drive->queued, link)
		if (merged_into(other, c))
			return true;
	return false;
}

u32 drive_tags(const struct drive *drive)
{
	return max(min_t(u32, 2 * drive->model.depth, MAX_TAGS), drive->model.depth);
}

/* The block layer takes a command from the scheduler before it knows that the drive has room. */
static void dispatch(struct drive *drive, u64 now)
{
	for (;;) {
		if (list_empty(&drive->chosen) && !list_empty(&drive->queued)) {
			struct drive_command *c = choose(drive, now);

			list_del(&c->link);
			list_add_tail(&c->link, &drive->chosen);
			drive->last_end = c->sectors ? c->sector + c->sectors : drive->last_end;
		}
		if (list_empty(&drive->chosen) || drive->nr_started == drive->model.depth)
			return;
		start(drive, command_of(drive->chosen.next), now);
	}
}

static void queue(struct drive *drive, struct drive_command *c, u64 now)
{
	list_add_tail(&c->link, &drive->queued);
	drive->nr_tagged++;
	dispatch(drive, now);
}

int drive_submit(struct drive *drive, struct reca_io *io, const struct reca_transfer *t,
		 const struct reca_work *submitter, u64 now)
{
	struct drive_command *c = malloc(sizeof(*c));

	if (!c)
		return -ENOMEM;
	*c = (struct drive_command){
		.io = io,
		.submitter = submitter,
		.sector = t->sector,
		.time = now,
		.sectors = t->sectors,
		.op = t->op,
		.flags = t->flags,
	};
	if (list_empty(&drive->plugged) || !merged_into(command_of(drive->plugged.prev), c))
		list_add_tail(&c->link, &drive->plugged);
	return 0;
}

static void unplug(struct drive *drive, u64 now)
{
	struct drive_command *c, *next;

	list_for_each_entry_safe(c, next, &drive->plugged, link) {
		list_del(&c->link);
		if (merged_in_queue(drive, c))
			continue;
		if (drive->nr_tagged < drive_tags(drive))
			queue(drive, c, now);
		else
			list_add_tail(&c->link, &drive->tagless);
	}
}

void drives_unplug(struct drive *drives, u32 count, u64 now)
{
	for (u32 i = 0; i < count; i++)
		unplug(&drives[i], now);
}

bool drive_holds_up(const struct drive *drive, const struct reca_work *submitter)
{
	const struct drive_command *c;

	list_for_each_entry(c, &drive->tagless, link)
		if (c->submitter == submitter)
			return true;
	return false;
}

/* The first in line gets the tag. With its next command it goes to the back. */
static void pass_tag_on(struct drive *drive, u64 now)
{
	struct drive_command *first = command_of(drive->tagless.next), *c, *next;
	LIST_HEAD(rest);

	list_del(&first->link);
	list_for_each_entry_safe(c, next, &drive->tagless, link) {
		if (c->submitter == first->submitter) {
			list_del(&c->link);
			list_add_tail(&c->link, &rest);
		}
	}
	list_splice_tail_init(&rest, &drive->tagless);
	queue(drive, first, now);
}

static void complete_first(struct drive *drive)
{
	struct drive_command *c = command_of(drive->started.next), *next;
	u64 now = c->time;

	list_del(&c->link);
	drive->nr_started--;
	drive->nr_tagged--;
	dispatch(drive, now);
	if (!list_empty(&drive->tagless))
		pass_tag_on(drive, now);
	for (; c; c = next) {
		next = c->merged;
		reca_io_complete(c->io, drive->dev, 0);
		free(c);
	}
}

static u64 next_done(const struct drive *drive)
{
	return list_empty(&drive->started) ? U64_MAX : command_of(drive->started.next)->time;
}

bool drives_step(struct drive *drives, u32 count, struct reca_env *env, u64 limit)
{
	struct drive *first = drives;
	u64 done;

	for (u32 i = 1; i < count; i++)
		if (next_done(&drives[i]) < next_done(first))
			first = &drives[i];
	done = next_done(first);
	if (reca_env_run_work(env, 0) || reca_env_run_timer(env, min(done, limit)))
		return true;
	if (done > limit || done == U64_MAX)
		return false;
	env->now = max(env->now, done);
	complete_first(first);
	return true;
}

static void free_all(struct list_head *commands)
{
	struct drive_command *c, *following, *next;

	list_for_each_entry_safe(c, following, commands, link) {
		for (struct drive_command *part = c; part; part = next) {
			next = part->merged;
			free(part);
		}
	}
}

void drive_exit(struct drive *drive)
{
	free_all(&drive->plugged);
	free_all(&drive->tagless);
	free_all(&drive->queued);
	free_all(&drive->chosen);
	free_all(&drive->started);
}
