// SPDX-License-Identifier: GPL-2.0
#include "choose.h"

/* One SSD's superblock and label, or why they cannot be had. */
struct candidate {
	struct reca_disk_super super;
	struct reca_disk_label label;
	char why[RECA_MESSAGE_SIZE];
	int error;
};

static const char *name_of(enum reca_dev dev)
{
	return dev == RECA_SSD ? "write SSD" : "read SSD";
}

int reca_members_make(struct reca_members *m, struct reca_disk_super *sb, u32 disk_sector_size,
		      char *why)
{
	u64 sectors = m->sectors[RECA_SSD];
	int error;

	m->pair = m->sectors[RECA_READ_SSD];
	m->source = RECA_SSD;
	m->used[RECA_SSD] = true;
	m->used[RECA_READ_SSD] = m->pair;
	if (m->pair)
		sectors = min(sectors, m->sectors[RECA_READ_SSD]);
	error = reca_super_make(sb, sectors, disk_sector_size, why);
	if (!error && m->pair)
		sb->header.incompat = cpu_to_le32(RECA_INCOMPAT_PAIR);
	return error;
}

static int read_candidate(struct reca_members *m, struct reca_env *env, enum reca_dev dev,
			  struct candidate *t)
{
	u32 role = dev == RECA_SSD ? RECA_ROLE_WRITE_SSD : RECA_ROLE_READ_SSD;
	int error;

	if (!m->sectors[dev])
		return reca_fail(t->why, -ENODEV, "the %s is missing", name_of(dev));
	error = reca_super_read(&t->super, env, dev, m->sectors[dev], t->why);
	if (error || (dev == RECA_SSD && !reca_super_has(&t->super, RECA_INCOMPAT_PAIR)))
		return error;
	error = reca_label_read(&t->label, env, dev, m->sectors[dev], t->super.uuid);
	if (error)
		return reca_fail(t->why, error == -ENODATA ? -EUCLEAN : error,
				 "the label of the %s is damaged, or cannot be read", name_of(dev));
	if (le32_to_cpu(t->label.role) != role)
		return reca_fail(t->why, -EMEDIUMTYPE, "that SSD is not the %s", name_of(dev));
	m->generations[dev] = le64_to_cpu(t->label.generation);
	m->states[dev] = (struct reca_member_state){
		.term = le64_to_cpu(t->label.term),
		.state = le32_to_cpu(t->label.state),
		.paired = t->label.paired,
		.differs = t->label.differs,
	};
	return 0;
}

static bool can_lead(const struct reca_members *m, enum reca_dev dev)
{
	return m->states[dev].term && m->states[dev].state != RECA_LABEL_PARTIAL;
}

/* An SSD that the other has left behind is never used again. */
static int choose_source(struct reca_members *m, char *why)
{
	const struct reca_member_state *w = &m->states[RECA_SSD], *r = &m->states[RECA_READ_SSD];
	bool together = w->term == r->term && w->paired && r->paired;

	m->source = can_lead(m, RECA_SSD) && (w->term >= r->term || !can_lead(m, RECA_READ_SSD)) ?
		    RECA_SSD : RECA_READ_SSD;
	if (!can_lead(m, m->source))
		return reca_fail(why, -ENODEV,
				 "this SSD has missed writes, and is of no use without the other");
	if (w->term == r->term && !together && can_lead(m, RECA_SSD) && can_lead(m, RECA_READ_SSD))
		return reca_fail(why, -EUCLEAN,
				 "each SSD has run without the other: disconnect the one that did so first");
	if (m->states[m->source].state == RECA_LABEL_BEHIND && !m->accept_loss)
		return reca_fail(why, -ENOLINK,
				 "the cache crashed and has lost its write SSD; the read SSD may lack the last flushed writes");
	m->used[m->source] = true;
	m->used[RECA_READ_SSD] |= together;
	if (m->used[RECA_SSD] && m->used[RECA_READ_SSD])
		return 0;
	return reca_fail(why, 0, "the %s is missing or out of date: the other goes on alone",
			 name_of(reca_other_ssd(m->source)));
}

static int choose(struct reca_members *m, struct candidate *all, char *why)
{
	const struct candidate *w = &all[RECA_SSD], *r = &all[RECA_READ_SSD];

	reca_for_each_ssd(dev) {
		const struct candidate *t = &all[dev];
		bool only_one = m->sectors[dev] && all[reca_other_ssd(dev)].error;

		if (t->error == -EPROTONOSUPPORT || t->error == -ENOMEM ||
		    t->error == -EMEDIUMTYPE || (t->error && only_one))
			return reca_fail(why, t->error, "%s", t->why);
	}
	if (!w->error && !r->error && memcmp(w->super.uuid, r->super.uuid, RECA_UUID_SIZE) != 0)
		return reca_fail(why, -EMEDIUMTYPE, "the two SSDs hold different caches");
	m->pair = w->error || reca_super_has(&w->super, RECA_INCOMPAT_PAIR);
	if (m->pair)
		return choose_source(m, why);
	m->source = RECA_SSD;
	m->used[RECA_SSD] = true;
	return 0;
}

int reca_members_read(struct reca_members *m, struct reca_disk_super *sb, struct reca_env *env,
		      char *why)
{
	struct candidate *all = reca_env_alloc(env, RECA_NR_DEVS * sizeof(*all));
	int error;

	if (!all)
		return reca_fail(why, -ENOMEM, "out of memory");
	reca_for_each_ssd(dev)
		all[dev].error = read_candidate(m, env, dev, &all[dev]);
	error = choose(m, all, why);
	if (!error)
		*sb = all[m->source].super;
	/* A read SSD that is to be used has to have room for what the other maps. */
	if (!error && m->used[RECA_READ_SSD] && !reca_super_fits(sb, m->sectors[RECA_READ_SSD]))
		m->used[RECA_READ_SSD] = false;
	reca_env_free(env, all, RECA_NR_DEVS * sizeof(*all));
	return error;
}

bool reca_members_fall_back(struct reca_members *m, int error)
{
	if (!error || error == -ENOMEM || error == -EPROTONOSUPPORT || error == -EMEDIUMTYPE ||
	    !m->used[RECA_SSD] || !m->used[RECA_READ_SSD])
		return false;
	*m = (struct reca_members){
		.sectors[RECA_READ_SSD] = m->sectors[RECA_READ_SSD],
		.accept_loss = m->accept_loss,
	};
	return true;
}
