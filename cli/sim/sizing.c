// SPDX-License-Identifier: GPL-2.0
/* The size that a study recommends, by the rule of "recactl advise". */
#include "report.h"

/* The runs repeat for each size, so the first cache at each has the same settings. */
static size_t find_curves(const struct study *study, const struct curve **curves)
{
	size_t count = 0;
	u64 last = 0;

	for (const struct run *run = study->runs; run < study->runs + study->nr_runs; run++) {
		if (run->kind != RUN_CACHE || run->config.cache_bytes == last)
			continue;
		last = run->config.cache_bytes;
		if (run->result.curve)
			curves[count++] = run->result.curve;
	}
	return count;
}

u64 recommended_size(const struct study *study)
{
	const struct curve *curves[STUDY_MAX_LIST];
	size_t count = find_curves(study, curves);

	return count ? curves_recommend(curves, count) : 0;
}

void describe_size(const struct study *study, char *text, size_t size)
{
	const struct curve *curves[STUDY_MAX_LIST];
	size_t count = find_curves(study, curves);
	u64 bytes = recommended_size(study);

	if (!count)
		format_text(text, size, "The trace is too short to recommend a size.");
	else
		format_text(
			text, size,
			"Recommended size: %s, for about %.0f%% hits in mode %s. No larger one is estimated to gain over %d points.",
			human_size(bytes).text, 100 * curves_hit_ratio(curves, count, bytes),
			figure_human(study, first_cache(study), FIGURE_MODE).text,
			CURVE_SLACK_POINTS);
}
