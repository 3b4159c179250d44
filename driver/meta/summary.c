// SPDX-License-Identifier: GPL-2.0
/* Reads summaries. Both copies are read, or one that has missed a write would pass for current. */
#include "replay.h"

/* The first half of the buffer has one copy of some summaries, and the second half the other. */
static struct reca_disk_summary *copy_in(struct reca_replay *r, u32 copy, u32 index)
{
	return reca_buf_block(r->buf, copy * (r->buf_blocks / 2) + index);
}

/* A block that cannot be read is left as one that is damaged. */
static void read_copy(struct reca_replay *r, u32 copy, u32 segment, u32 count)
{
	struct reca_transfer t;
	u32 step = count;

	for (u32 done = 0; done < count; done += sectors_to_pages(t.sectors)) {
		t = reca_summary_transfer(r->sb, copy, segment + done, min(step, count - done));
		t.buf = r->buf;
		t.offset = pages_to_sectors(copy * (r->buf_blocks / 2) + done);
		if (!r->read(r, &t))
			continue;
		memset(&copy_in(r, copy, done)->header, 0, sizeof(struct reca_disk_header));
		if (step > 1)
			t.sectors = 0;
		step = 1;
	}
}

static int check_copy(struct reca_replay *r, struct reca_disk_summary *summary, u32 segment)
{
	return reca_block_check_salted(summary, RECA_SUMMARY_MAGIC, le32_to_cpu(r->sb->salt)) ?:
	       le32_to_cpu(summary->segment) == segment ? 0 : -EUCLEAN;
}

/* Returns the copy that counts, or an error. *@same: the other one need not be written. */
static int choose_copy(struct reca_replay *r, u32 index, u32 segment, bool *same)
{
	struct reca_disk_summary *first = copy_in(r, 0, index), *second = copy_in(r, 1, index);
	int error = check_copy(r, first, segment), other = check_copy(r, second, segment);

	*same = !error && !other && first->header.checksum == second->header.checksum;
	if (error == -EPROTONOSUPPORT || other == -EPROTONOSUPPORT)
		return -EPROTONOSUPPORT;
	if (error || other)
		return error && other ? -EUCLEAN : !other;
	return reca_block_generation(second) > reca_block_generation(first);
}

/* Returns how many summaries from @segment on it has put in the buffer. */
static u32 read_copies(struct reca_replay *r, u32 segment, u32 end)
{
	u32 count = min(r->buf_blocks / 2, end - segment);

	for (u32 copy = 0; copy < RECA_SUMMARY_COPIES; copy++)
		read_copy(r, copy, segment, count);
	reca_env_yield();
	return count;
}

static void apply(struct reca_replay *r, struct reca_disk_summary *summary)
{
	u64 generation = reca_block_generation(summary);
	bool aged = r->ranges ||
		    generation < max(le64_to_cpu(r->sb->clean_from), le64_to_cpu(r->sb->sums_from));

	for (u32 i = 0; aged && i < RECA_SEGMENT_SLOTS; i++) {
		struct reca_stored stored = reca_stored_since(r, generation, (struct reca_stored){
			le64_to_cpu(summary->entries[i]), le32_to_cpu(summary->sums[i])
		});

		summary->entries[i] = cpu_to_le64(stored.entry);
		summary->sums[i] = cpu_to_le32(stored.sum);
	}
	r->apply_summary(r, summary);
}

int reca_replay_summaries(struct reca_replay *r, u32 first, u32 end, char *why)
{
	end = reca_super_is_old(r->sb) ? 0 : min(end, le32_to_cpu(r->sb->nr_summaries));
	r->end = 0;
	while (first < end) {
		u32 count = read_copies(r, first, end);

		for (u32 i = 0; i < count; i++, first++) {
			bool same;
			int copy = choose_copy(r, i, first, &same);

			if (copy == -EPROTONOSUPPORT)
				return reca_fail(why, copy,
						 "a newer release of reca wrote the summaries");
			if (copy < 0)
				return reca_fail(why, copy,
						 "both copies of summary %u are damaged, or cannot be read", first);
			r->copies_differ |= !same;
			apply(r, copy_in(r, copy, i));
		}
	}
	return 0;
}

struct mender {
	struct reca_replay replay;
	struct reca_env *env;
	enum reca_dev dev;
};

static int on_member(struct reca_replay *r, const struct reca_transfer *t)
{
	struct mender *m = container_of(r, struct mender, replay);
	struct reca_transfer own = *t;

	own.dev = m->dev;
	return reca_io_sync(m->env, NULL, &own);
}

/* An SSD that takes no writes fails those that follow, so errors need no handling here. */
static void write_over_other(struct reca_replay *r, u32 copy, u32 index, u32 segment, u32 count)
{
	struct reca_transfer t;

	for (u32 done = 0; done < count; done += sectors_to_pages(t.sectors)) {
		t = reca_summary_transfer(r->sb, !copy, segment + done, count - done);
		t.op = RECA_WRITE;
		t.flags = RECA_FUA;
		t.buf = r->buf;
		t.offset = pages_to_sectors(copy * (r->buf_blocks / 2) + index + done);
		on_member(r, &t);
	}
}

void reca_summaries_mend(const struct reca_disk_super *sb, struct reca_env *env, enum reca_dev dev,
			 struct reca_buf *buf, u32 buf_blocks)
{
	struct mender m = { { sb, buf, buf_blocks, .read = on_member }, env, dev };

	for (u32 first = 0, count; first < le32_to_cpu(sb->nr_summaries); first += count) {
		int source = -1;
		u32 from = 0;

		count = read_copies(&m.replay, first, le32_to_cpu(sb->nr_summaries));
		for (u32 i = 0; i <= count; i++) {
			bool same = true;
			int copy = i < count ? choose_copy(&m.replay, i, first + i, &same) : -1;

			if ((same ? -1 : copy) == source)
				continue;
			if (source >= 0)
				write_over_other(&m.replay, source, from, first + from, i - from);
			source = same ? -1 : copy;
			from = i;
		}
	}
}
