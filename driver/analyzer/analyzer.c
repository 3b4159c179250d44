// SPDX-License-Identifier: GPL-2.0
#include "analyzer.h"

#define LANE_BATCH	32
/* A stream has only a share of the requests, so it has this many windows to the whole's one. */
#define STREAM_WINDOWS	4
#define QUIET_BATCHES	(4 * RECA_STREAMS)
#define CLEAR_WINS	2
#define NARROW_WINS	8
#define NO_STREAM	(-1)

static struct reca_settings resolve(const struct reca_class *class,
				    const struct reca_settings *knobs, u32 futile)
{
	struct reca_settings s = *knobs;

	/* Every class in the table has been checked, so its words parse. */
	if (s.mode == RECA_MODE_AUTO || s.mode == RECA_MODE_AUTO_WB)
		reca_parse_mode(class->write_policy, &s.mode);
	if (knobs->mode == RECA_MODE_AUTO && s.mode == RECA_MODE_WB)
		s.mode = RECA_MODE_WT;
	/* A write policy that is pinned stays. */
	if (s.mode != knobs->mode && class->write_around == RECA_AROUND_AUTO &&
	    (futile & BIT(s.mode)))
		s.mode = RECA_MODE_RO;
	if (!s.policy)
		reca_parse_policy(class->eviction_policy, &s.policy);
	if (!s.line_size)
		s.line_size = class->line_size;
	return s;
}

static u32 workload_of(const struct reca_analyzer *an, const struct reca_profile *p)
{
	if (p != &an->whole)
		return RECA_MAX_CLASSES +
		       (container_of(p, struct reca_stream, profile) - an->streams);
	/* What a class has learned must not be spoilt while another proves itself. */
	if (!p->classified)
		return RECA_UNCLASSIFIED;
	return p->clear_wins ? p->challenger : p->class;
}

/* Puts the class and the knobs into force. Returns whether the settings moved. */
static bool apply(struct reca_analyzer *an, struct reca_profile *p)
{
	const struct reca_class *class = &an->table.classes[p->class];
	u32 workload = workload_of(an, p);
	struct reca_settings old = p->advice.settings;
	struct reca_settings new = resolve(class, &an->knobs, READ_ONCE(an->futile[workload]));

	lockdep_assert_held(&an->lock);
	WRITE_ONCE(p->advice.workload.index, workload);
	WRITE_ONCE(p->advice.admit, class->read_admission);
	WRITE_ONCE(p->advice.class_policy, resolve(class, &(struct reca_settings){}, 0).policy);
	WRITE_ONCE(p->advice.settings.mode, new.mode);
	WRITE_ONCE(p->advice.settings.line_size, new.line_size);
	WRITE_ONCE(p->advice.settings.policy, new.policy);
	for (int i = 0; i < RECA_NR_WEIGHTS; i++)
		WRITE_ONCE(p->advice.weights[i], class->weights[i]);
	return new.mode != old.mode || new.line_size != old.line_size || new.policy != old.policy;
}

static bool apply_all(struct reca_analyzer *an)
{
	for (int i = 0; i < RECA_STREAMS; i++)
		apply(an, &an->streams[i].profile);
	return apply(an, &an->whole);
}

static void describe(const struct reca_analyzer *an, struct reca_switch *sw)
{
	sw->number = an->nr_switches;
	sw->time = reca_env_now(an->env);
	sw->by_analyzer = false;
	sw->settings = an->whole.advice.settings;
	memcpy(sw->class, an->table.classes[an->whole.class].name, sizeof(sw->class));
	memcpy(sw->features, an->whole.features, sizeof(sw->features));
}

static struct reca_switch *log_entry(struct reca_analyzer *an, u64 number)
{
	return &an->log[(u32)number % RECA_SWITCH_LOG];
}

static void log_switch(struct reca_analyzer *an, bool by_analyzer)
{
	struct reca_switch *sw = log_entry(an, ++an->nr_switches);

	describe(an, sw);
	sw->by_analyzer = by_analyzer;
	reca_env_count(an->env, RECA_STAT_RECONFIGURATIONS, 1);
	reca_env_notify(an->env);
}

static u32 nearest_class(const struct reca_class_table *table, const u16 *features)
{
	u32 best = 0, least = U32_MAX;

	for (u32 i = 0; i < table->count; i++) {
		u32 distance = reca_class_distance(&table->classes[i], features);

		if (distance < least) {
			least = distance;
			best = i;
		}
	}
	return best;
}

/*
 * Hysteresis: to take over, a class must be the nearest in several windows running, and in
 * more unless it is nearer than the present one by a tenth. The very first window decides
 * alone, but a class that it chose by a hair does not stay for good.
 */
static u32 choose_class(const struct reca_class_table *table, struct reca_profile *p)
{
	u32 nearest = nearest_class(table, p->features);
	u32 theirs = reca_class_distance(&table->classes[nearest], p->features);
	u32 ours = reca_class_distance(&table->classes[p->class], p->features);

	if (nearest != p->challenger || theirs == ours) {
		p->challenger = nearest;
		p->wins = 0;
		p->clear_wins = 0;
	}
	p->wins++;
	p->clear_wins = theirs * 100 < ours * 81 ? p->clear_wins + 1 : 0;
	return !p->classified || p->clear_wins >= CLEAR_WINS || p->wins >= NARROW_WINS ? nearest :
										       p->class;
}

/* Returns whether the class changed. */
static bool end_window(const struct reca_class_table *table, struct reca_profile *p)
{
	u32 old = p->class;

	for (int i = 0; i < RECA_NR_FEATURES; i++) {
		p->features[i] = p->counts[i] * RECA_FEATURE_SCALE / p->requests;
		p->counts[i] = 0;
	}
	p->requests = 0;
	p->class = choose_class(table, p);
	p->classified = true;
	return p->class != old;
}

/* Returns whether that ended a window with a change of class or of settings. */
static bool add_batch(struct reca_analyzer *an, struct reca_profile *p,
		      const struct reca_lane *lane, u32 window)
{
	bool changed;

	for (int i = 0; i < RECA_NR_FEATURES; i++)
		p->counts[i] += lane->counts[i];
	p->requests += lane->requests;
	if (p->requests < window)
		return false;
	changed = end_window(&an->table, p);
	return apply(an, p) || changed;
}

static void empty_lane(struct reca_lane *lane)
{
	lockdep_assert_held(&lane->lock);
	memset(lane->counts, 0, sizeof(lane->counts));
	lane->requests = 0;
}

static void report_batch(struct reca_analyzer *an, struct reca_lane *lane,
			 struct reca_stream *stream)
{
	u32 window = READ_ONCE(an->window);

	/* If another CPU is at it, the batch grows and goes in with the next request. */
	if (!spin_trylock(&an->lock))
		return;
	an->batches++;
	if (add_batch(an, &an->whole, lane, window))
		log_switch(an, true);
	if (stream) {
		add_batch(an, &stream->profile, lane,
			  max_t(u32, window / STREAM_WINDOWS, RECA_MIN_WINDOW));
		stream->requests += lane->requests;
		WRITE_ONCE(stream->last_batch, an->batches);
	}
	spin_unlock(&an->lock);
	empty_lane(lane);
}

/* Its advice stays usable throughout. */
static void restart_profile(struct reca_analyzer *an, struct reca_profile *p, u32 class)
{
	WRITE_ONCE(p->advice.workload.generation, p->advice.workload.generation + 1);
	WRITE_ONCE(an->futile[workload_of(an, p)], 0);
	memset(p->counts, 0, sizeof(p->counts));
	p->requests = 0;
	p->class = class;
	p->classified = false;
}

static int find_stream(struct reca_analyzer *an, u64 id)
{
	for (int i = 0; i < RECA_STREAMS; i++)
		if (READ_ONCE(an->stream_ids[i]) == id)
			return i;
	return NO_STREAM;
}

/*
 * A newcomer takes the place that has been quiet the longest, and starts in the
 * class of the whole. While all are busy it gets none, and counts with the whole.
 */
static int place_stream(struct reca_analyzer *an, u64 id)
{
	struct reca_stream *quietest = an->streams, *stream;
	int place = find_stream(an, id);

	if (place != NO_STREAM)
		return place;
	for (stream = an->streams; stream < an->streams + RECA_STREAMS; stream++)
		if (READ_ONCE(stream->last_batch) < READ_ONCE(quietest->last_batch))
			quietest = stream;

	spin_lock(&quietest->lane.lock);
	spin_lock(&an->lock);
	place = find_stream(an, id);
	if (place == NO_STREAM &&
	    (!quietest->last_batch || an->batches - quietest->last_batch > QUIET_BATCHES)) {
		place = quietest - an->streams;
		WRITE_ONCE(an->stream_ids[place], id);
		empty_lane(&quietest->lane);
		quietest->requests = 0;
		WRITE_ONCE(quietest->last_batch, ++an->batches);
		restart_profile(an, &quietest->profile, an->whole.class);
		apply(an, &quietest->profile);
	}
	spin_unlock(&an->lock);
	spin_unlock(&quietest->lane.lock);
	return place;
}

/* A stream may lose its place at any time. A request or two are then typed as another's. */
const struct reca_advice *reca_analyze(struct reca_analyzer *an, struct reca_cpu_lane *lanes,
				       u64 id, u64 sector, u32 sectors, struct reca_type *type)
{
	struct reca_lane *lane = &lanes[reca_lane()].lane;
	int place = id ? place_stream(an, id) : NO_STREAM;
	struct reca_stream *stream = NULL;

	if (place != NO_STREAM) {
		stream = &an->streams[place];
		lane = &stream->lane;
	}
	spin_lock(&lane->lock);
	reca_type_request(&lane->recent, sector, sectors, type);
	reca_type_count(type, lane->counts);
	type->sampled = lane->requests % 8 == 0;
	if (++lane->requests >= LANE_BATCH)
		report_batch(an, lane, stream);
	spin_unlock(&lane->lock);
	return stream ? &stream->profile.advice : &an->whole.advice;
}

struct reca_cpu_lane *reca_lanes_new(struct reca_env *env)
{
	struct reca_cpu_lane *lanes = reca_env_alloc(env, reca_lanes_bytes());

	for (u32 i = 0; lanes && i < reca_nr_lanes(); i++)
		reca_lock_init(&lanes[i].lane.lock, RECA_LOCK_LANE);
	return lanes;
}

void reca_lanes_free(struct reca_cpu_lane *lanes, struct reca_env *env)
{
	reca_env_free(env, lanes, reca_lanes_bytes());
}

void reca_analyzer_init(struct reca_analyzer *an, struct reca_env *env,
			const struct reca_class_table *table, const struct reca_settings *knobs)
{
	for (int i = 0; i < RECA_STREAMS; i++)
		reca_lock_init(&an->streams[i].lane.lock, RECA_LOCK_LANE);
	reca_lock_init(&an->lock, RECA_LOCK_ANALYZER);
	an->env = env;
	an->window = RECA_DEFAULT_WINDOW;
	an->table = *table;
	an->knobs = *knobs;
	spin_lock(&an->lock);
	apply_all(an);
	spin_unlock(&an->lock);
}

void reca_analyzer_set_knobs(struct reca_analyzer *an, const struct reca_settings *knobs)
{
	spin_lock(&an->lock);
	WRITE_ONCE(an->knobs.mode, knobs->mode);
	WRITE_ONCE(an->knobs.line_size, knobs->line_size);
	WRITE_ONCE(an->knobs.policy, knobs->policy);
	if (apply_all(an))
		log_switch(an, false);
	spin_unlock(&an->lock);
}

void reca_analyzer_set_classes(struct reca_analyzer *an, const struct reca_class_table *table)
{
	spin_lock(&an->lock);
	an->table = *table;
	if (apply_all(an))
		log_switch(an, false);
	spin_unlock(&an->lock);
}

void reca_analyzer_status(struct reca_analyzer *an, struct reca_switch *now)
{
	spin_lock(&an->lock);
	describe(an, now);
	spin_unlock(&an->lock);
}

bool reca_analyzer_stream(struct reca_analyzer *an, u32 index, struct reca_stream_status *status)
{
	const struct reca_stream *stream = &an->streams[index];

	spin_lock(&an->lock);
	status->id = an->stream_ids[index];
	status->requests = stream->requests;
	status->settings = stream->profile.advice.settings;
	memcpy(status->class, an->table.classes[stream->profile.class].name, sizeof(status->class));
	spin_unlock(&an->lock);
	return status->id;
}

bool reca_analyzer_next_switch(struct reca_analyzer *an, u64 after, struct reca_switch *next)
{
	bool found;

	spin_lock(&an->lock);
	found = after < an->nr_switches;
	if (an->nr_switches > RECA_SWITCH_LOG)
		after = max(after, an->nr_switches - RECA_SWITCH_LOG);
	if (found)
		*next = *log_entry(an, after + 1);
	spin_unlock(&an->lock);
	return found;
}
