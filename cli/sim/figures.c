// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "report.h"

const struct figure_spec figures[NR_FIGURES] = {
	[FIGURE_KIND] = { "kind", "RUN", true },
	[FIGURE_CACHE_BYTES] = { "cache_bytes", "SIZE" },
	[FIGURE_MODE] = { "write_policy", "MODE", true },
	[FIGURE_POLICY] = { "eviction_policy", "POLICY", true },
	[FIGURE_LINE] = { "line_size", "LINE", true },
	[FIGURE_HITS] = { "hit_ratio", "HITS" },
	[FIGURE_READ_HITS] = { "read_hit_ratio", "READ-HITS" },
	[FIGURE_MEAN] = { "mean_us", "MEAN" },
	[FIGURE_P99] = { "p99_us", "P99" },
	[FIGURE_SPEEDUP] = { "speedup", "SPEED-UP" },
	[FIGURE_DISK_OPERATIONS] = { "disk_operations", "DISK-OPS" },
	[FIGURE_SSD_WRITTEN] = { "ssd_written_bytes", "SSD-WRITES" },
	[FIGURE_AMPLIFICATION] = { "write_amplification", "AMPL" },
	[FIGURE_ERASE_BENEFIT] = { "erase_benefit", "HITS/ERASE" },
	[FIGURE_RAM_BYTES] = { "ram_bytes", "RAM" },
	[FIGURE_RAM_POLICY] = { "ram_policy", "RAM-POLICY", true },
	[FIGURE_FLUSH] = { "flush", "FLUSH", true },
	[FIGURE_RAM_HITS] = { "ram_hit_ratio", "RAM-HITS" },
	[FIGURE_READ_SSD_WRITTEN] = { "read_ssd_written_bytes", "READ-SSD-WRITES" },
	[FIGURE_ENERGY] = { "energy_j", "ENERGY" },
	[FIGURE_UNRELIABILITY] = { "unreliability_ppm", "LOSS/YEAR" },
};

static double ratio(double part, double whole)
{
	return whole ? part / whole : NAN;
}

static double number_of(const struct study *study, const struct run *run, enum figure figure)
{
	const struct sim_result *r = &run->result;
	u64 read_hits = r->stats[RECA_STAT_READ_HITS],
	    written = r->stats[RECA_STAT_SSD_WRITTEN_BYTES];
	u64 hits = read_hits + r->stats[RECA_STAT_WRITE_HITS];
	u64 second_written = r->stats[RECA_STAT_READ_SSD_WRITTEN_BYTES];
	u64 read_misses = r->stats[RECA_STAT_READ_MISSES];

	switch (figure) {
	case FIGURE_CACHE_BYTES:
		return run->kind == RUN_DISK ? NAN : (double)run->config.cache_bytes;
	case FIGURE_HITS:
		return ratio(hits, hits + read_misses + r->stats[RECA_STAT_WRITE_MISSES]);
	case FIGURE_READ_HITS:
		return ratio(read_hits, read_hits + read_misses);
	case FIGURE_MEAN:
		return ratio(r->mean_ns, NSEC_PER_USEC);
	case FIGURE_P99:
		return ratio(r->p99_ns, NSEC_PER_USEC);
	case FIGURE_SPEEDUP:
		return ratio(study->runs[0].result.mean_ns, r->mean_ns);
	case FIGURE_DISK_OPERATIONS:
		return r->disk_operations;
	case FIGURE_SSD_WRITTEN:
		return run->kind == RUN_DISK ? NAN : (double)written;
	case FIGURE_AMPLIFICATION:
		return run->kind == RUN_DISK ? NAN :
					       ratio(written + second_written, r->written_bytes);
	case FIGURE_RAM_BYTES:
		return run->config.ram_bytes ? (double)run->config.ram_bytes : NAN;
	case FIGURE_RAM_HITS:
		return ratio(r->stats[RECA_STAT_RAM_HITS],
			     run->config.ram_bytes ? read_hits + read_misses : 0);
	case FIGURE_READ_SSD_WRITTEN:
		return run->config.read_ssd ? (double)second_written : NAN;
	case FIGURE_ENERGY:
		return run->kind == RUN_CACHE ? energy_joules(run) : NAN;
	case FIGURE_UNRELIABILITY:
		return run->kind == RUN_CACHE ? 1e6 * unreliability(run) : NAN;
	default:
		return ratio(read_hits, ratio(written, study->erase_block));
	}
}

static struct short_text word_of(const struct run *run, enum figure figure)
{
	static const char *const kinds[] = { "disk", "optimum", "reca", "tier", "split", "pool" };
	const struct reca_settings *knobs = &run->config.knobs.settings;
	struct short_text word = {};

	if (figure == FIGURE_KIND)
		FORMAT(word.text, "%s", kinds[run->kind]);
	else if (run->kind == RUN_TIER && figure == FIGURE_LINE)
		FORMAT(word.text, "%u", run->config.tier_block_bytes);
	else if (run->kind < RUN_CACHE || run->kind == RUN_TIER)
		return word;
	else if (figure == FIGURE_MODE)
		FORMAT(word.text, "%s", reca_mode_names[knobs->mode]);
	else if (figure == FIGURE_POLICY)
		FORMAT(word.text, "%s", knobs->policy ? knobs->policy->name : "auto");
	else if (figure == FIGURE_RAM_POLICY)
		FORMAT(word.text, "%s", !run->config.ram_bytes ? "" :
		       reca_ram_policy_names[run->config.knobs.overflow.policy]);
	else if (figure == FIGURE_FLUSH)
		FORMAT(word.text, "%s", !run->config.read_ssd ? "" :
		       reca_knob_word(&reca_knob_table[KNOB_FLUSH], run->config.knobs.flush_both));
	else if (knobs->line_size)
		FORMAT(word.text, "%u", knobs->line_size);
	else
		FORMAT(word.text, "auto");
	return word;
}

struct short_text figure_exact(const struct study *study, const struct run *run, enum figure figure)
{
	struct short_text exact = {};
	double number;

	if (figures[figure].is_word)
		return word_of(run, figure);
	number = number_of(study, run, figure);
	if (!isnan(number))
		FORMAT(exact.text, "%.*f",
		       number == floor(number) ? 0 :
		       number < 100	       ? 5 :
						 1,
		       number);
	return exact;
}

struct short_text figure_human(const struct study *study, const struct run *run, enum figure figure)
{
	struct short_text human = figure_exact(study, run, figure);
	double number = strtod(human.text, NULL);

	if (!*human.text)
		FORMAT(human.text, "-");
	else if (figure == FIGURE_KIND && run->kind == RUN_OPTIMUM)
		FORMAT(human.text, "belady");
	else if (figure == FIGURE_CACHE_BYTES || figure == FIGURE_SSD_WRITTEN ||
		 figure == FIGURE_RAM_BYTES || figure == FIGURE_READ_SSD_WRITTEN ||
		 (figure == FIGURE_LINE && number))
		human = human_size(number);
	else if (figure == FIGURE_HITS || figure == FIGURE_READ_HITS || figure == FIGURE_RAM_HITS)
		FORMAT(human.text, "%.2f%%", 100 * number);
	else if (figure == FIGURE_MEAN || figure == FIGURE_P99)
		FORMAT(human.text, "%.0f us", number);
	else if (figure == FIGURE_SPEEDUP || figure == FIGURE_AMPLIFICATION)
		FORMAT(human.text, "%.2fx", number);
	else if (figure == FIGURE_ERASE_BENEFIT)
		FORMAT(human.text, "%.1f", number);
	else if (figure == FIGURE_ENERGY)
		FORMAT(human.text, "%.0f J", number);
	else if (figure == FIGURE_UNRELIABILITY)
		FORMAT(human.text, "%.1f ppm", number);
	return human;
}

int figures_shown(const struct study *study)
{
	return first_cache(study)->config.ram_bytes ? NR_FIGURES : FIGURE_RAM_BYTES;
}

void describe_trace(const struct study *study, char *text, size_t size)
{
	const struct spool *spool = &study->spool;
	u32 volumes = spool->only_volume ? 1 : spool->nr_volumes;
	char skipped[64] = "";

	if (spool->skipped)
		FORMAT(skipped, " Skipped %llu incomplete row%s.", spool->skipped,
		       spool->skipped == 1 ? "" : "s");
	format_text(text, size,
		    "%s (%s): %llu reads and %llu writes, touching %s on %u volume%s.%s",
		    study->title, spool->formats, spool->counts[RECA_READ],
		    spool->counts[RECA_WRITE], human_size(spool->footprint).text, volumes,
		    volumes == 1 ? "" : "s", skipped);
}

u64 phase_end(const struct study *study, const struct run *run, u32 phase)
{
	const struct sim_result *result = &run->result;

	if (phase + 1 < result->nr_phases)
		return result->phases[phase + 1].request;
	/* What came after the last phase that was kept is not known. */
	return result->phases_cut ? result->phases[phase].request : study->spool.requests;
}

const struct run *first_cache(const struct study *study)
{
	const struct run *run = study->runs;

	while (run->kind != RUN_CACHE)
		run++;
	return run;
}
