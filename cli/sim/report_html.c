// SPDX-License-Identifier: GPL-2.0
/* The results as one page, which needs no script and no other file. */
#include <math.h>

#include "report.h"

/* The charts' frame, in pixels. */
#define WIDTH	960
#define LEFT	80
#define RIGHT	(WIDTH - 40)
#define TOP	16
#define BOTTOM	320

static const char style[] =
	"body{font:15px/1.5 system-ui,sans-serif;color:#1c2530;background:#fff;max-width:76em;"
	"margin:2em auto;padding:0 1em}"
	"h1{font-size:1.5em;overflow-wrap:anywhere}h2{font-size:1.15em;margin-top:2em}"
	"svg{width:100%;height:auto}svg text{font-size:13px;fill:#4a5562}"
	"ul{list-style:none;padding:0;display:flex;flex-wrap:wrap;gap:.2em 1.6em}"
	"li b{display:inline-block;width:.8em;height:.8em;margin-right:.4em}"
	"div{overflow-x:auto}table{border-collapse:collapse;font-size:13px;white-space:nowrap}"
	"td,th{padding:.3em .5em;border-bottom:1px solid #dde1e6;text-align:left}.n{text-align:right}";

/* Both axes are logarithmic. */
struct axes {
	double least_size, most_size;
	double least_us, most_us;
};

/* These stay apart for the colour-blind. Past them, hues go round by the golden angle. */
static struct short_text colour(u32 index)
{
	static const char *const first[] = {
		"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9",
	};
	struct short_text result;

	if (index < ARRAY_SIZE(first))
		FORMAT(result.text, "%s", first[index]);
	else
		FORMAT(result.text, "hsl(%u,60%%,%u%%)", index * 137 % 360, 30 + index % 3 * 12);
	return result;
}

static void put_text(FILE *page, const char *text)
{
	for (; *text; text++)
		fprintf(page, strchr("<>&\"'", *text) ? "&#%d;" : "%c", *text);
}

static void put_key(FILE *page, const char *fill, const char *label)
{
	fprintf(page, "<li><b style='background:%s'></b>%s</li>\n", fill, label);
}

static double mean_us(const struct run *run)
{
	return max(1.0, (double)run->result.mean_ns / NSEC_PER_USEC);
}

static double x_of(const struct axes *axes, double bytes)
{
	double span = log(axes->most_size / axes->least_size);

	return LEFT + 30 +
	       (RIGHT - LEFT - 60) * (span ? log(bytes / axes->least_size) / span : 0.5);
}

static double y_of(const struct axes *axes, double us)
{
	return BOTTOM -
	       (BOTTOM - TOP) * log(us / axes->least_us) / log(axes->most_us / axes->least_us);
}

static struct axes measure(const struct study *study)
{
	struct axes axes = { INFINITY, 0, INFINITY, 0 };

	for (const struct run *run = study->runs; run < study->runs + study->nr_runs; run++) {
		axes.least_us = fmin(axes.least_us, mean_us(run) / 1.6);
		axes.most_us = fmax(axes.most_us, mean_us(run) * 1.6);
		if (run->kind == RUN_DISK)
			continue;
		axes.least_size = fmin(axes.least_size, run->config.cache_bytes);
		axes.most_size = fmax(axes.most_size, run->config.cache_bytes);
	}
	return axes;
}

static void put_axes(FILE *page, const struct study *study, const struct axes *axes)
{
	static const int steps[] = { 1, 2, 5 };
	double last_x = 0;

	for (u64 decade = 1; decade < axes->most_us; decade *= 10) {
		for (size_t i = 0; i < ARRAY_SIZE(steps); i++) {
			double us = decade * steps[i], y = y_of(axes, us);

			if (us >= axes->least_us && us <= axes->most_us)
				fprintf(page,
					"<path d='M%d %.1fH%d' stroke='#dde1e6'/><text x='%d' "
					"y='%.1f' text-anchor='end'>%.0f &micro;s</text>\n",
					LEFT, y, RIGHT, LEFT - 8, y + 4, us);
		}
	}
	for (size_t i = 1; i < study->nr_runs; i++) {
		u64 bytes = study->runs[i].config.cache_bytes;

		if (x_of(axes, bytes) < last_x + 70)
			continue;
		last_x = x_of(axes, bytes);
		fprintf(page, "<text x='%.1f' y='%d' text-anchor='middle'>%s</text>\n", last_x,
			BOTTOM + 22, human_size(bytes).text);
	}
}

/* After the disk's, the runs repeat for each size, the smallest first. */
static size_t count_series(const struct study *study)
{
	size_t count = 1;

	while (1 + count < study->nr_runs &&
	       study->runs[1 + count].config.cache_bytes == study->runs[1].config.cache_bytes)
		count++;
	return count;
}

static void name_series(const struct study *study, const struct run *run, char *name, size_t size)
{
	if (run->kind == RUN_OPTIMUM)
		format_text(name, size, "Belady, with no prefetching");
	else if (run->kind == RUN_TIER)
		format_text(name, size, "tiered, block %s",
			    figure_human(study, run, FIGURE_LINE).text);
	else
		format_text(name, size, "mode %s, policy %s, line %s%s%s",
			    figure_human(study, run, FIGURE_MODE).text,
			    figure_human(study, run, FIGURE_POLICY).text,
			    figure_human(study, run, FIGURE_LINE).text,
			    run->config.ram_bytes ? ", " : "",
			    figure_exact(study, run, FIGURE_RAM_POLICY).text);
}

static void put_series(FILE *page, const struct study *study, const struct axes *axes,
		       size_t series)
{
	const struct run *first = &study->runs[1 + series], *end = study->runs + study->nr_runs;
	size_t stride = count_series(study);
	char name[256];

	name_series(study, first, name, sizeof(name));
	fprintf(page, "<polyline fill='none' stroke-width='2' stroke='%s' points='",
		colour(series).text);
	for (const struct run *run = first; run < end; run += min_t(size_t, stride, end - run))
		fprintf(page, "%.1f,%.1f ", x_of(axes, run->config.cache_bytes),
			y_of(axes, mean_us(run)));
	fputs("'/>\n", page);
	for (const struct run *run = first; run < end; run += min_t(size_t, stride, end - run))
		fprintf(page,
			"<circle cx='%.1f' cy='%.1f' r='4.5' fill='%s'><title>%s: %.0f &micro;s "
			"at %s</title></circle>\n",
			x_of(axes, run->config.cache_bytes), y_of(axes, mean_us(run)),
			colour(series).text, name, mean_us(run),
			human_size(run->config.cache_bytes).text);
}

static void put_response(FILE *page, const struct study *study)
{
	struct axes axes = measure(study);
	double disk_y = y_of(&axes, mean_us(&study->runs[0]));
	char name[256];

	fprintf(page, "<h2>Mean response against cache size</h2>\n<svg viewBox='0 0 %d %d' "
		"role='img' aria-label='Mean response against cache size'>\n", WIDTH, BOTTOM + 32);
	put_axes(page, study, &axes);
	fprintf(page, "<path d='M%d %.1fH%d' stroke='#1c2530' stroke-dasharray='6 4'/>"
		"<text x='%d' y='%.1f' text-anchor='end'>bare disk, %.0f &micro;s</text>\n", LEFT, disk_y,
		RIGHT, RIGHT, disk_y - 6, mean_us(&study->runs[0]));
	for (size_t series = 0; series < count_series(study); series++)
		put_series(page, study, &axes, series);
	fputs("</svg>\n<ul>\n", page);
	for (size_t series = 0; series < count_series(study); series++) {
		name_series(study, &study->runs[1 + series], name, sizeof(name));
		put_key(page, colour(series).text, name);
	}
	fputs("</ul>\n", page);
}

/* Returns how many requests were in the class. */
static u64 put_phases(FILE *page, const struct study *study, u32 class)
{
	const char *name = study->classes.classes[class].name;
	double scale = (double)(RIGHT - LEFT) / study->spool.requests;
	const struct run *run = first_cache(study);
	u64 total = 0;

	for (u32 i = 0; i < run->result.nr_phases; i++) {
		u64 start = run->result.phases[i].request, end = phase_end(study, run, i);

		if (strcmp(run->result.phases[i].state.class, name) != 0)
			continue;
		total += end - start;
		fprintf(page,
			"<rect x='%.2f' width='%.2f' height='40' fill='%s'><title>%s: requests "
			"%llu to %llu</title></rect>\n",
			LEFT + start * scale, (end - start) * scale, colour(class).text, name,
			start, end);
	}
	return total;
}

static void put_timeline(FILE *page, const struct study *study)
{
	u64 totals[RECA_MAX_CLASSES], requests = study->spool.requests;
	char label[128];

	fprintf(page, "<h2>The class over time</h2>\n<svg viewBox='0 0 %d 68' role='img' "
		"aria-label='The class over time'>\n", WIDTH);
	for (u32 class = 0; class < study->classes.count; class++)
		totals[class] = put_phases(page, study, class);
	for (int quarter = 0; quarter <= 4; quarter++)
		fprintf(page, "<text x='%d' y='60' text-anchor='middle'>%s%llu</text>\n",
			LEFT + (RIGHT - LEFT) * quarter / 4, quarter ? "" : "request ",
			requests * quarter / 4);
	fputs("</svg>\n<ul>\n", page);
	for (u32 class = 0; class < study->classes.count; class++) {
		FORMAT(label, "%s, %.0f%%", study->classes.classes[class].name,
		       100.0 * totals[class] / requests);
		if (totals[class])
			put_key(page, colour(class).text, label);
	}
	fputs("</ul>\n", page);
}

static void put_table(FILE *page, const struct study *study)
{
	fputs("<h2>All runs</h2>\n<div><table>\n<tr>", page);
	for (int figure = 0; figure < figures_shown(study); figure++)
		fprintf(page, "<th%s>%s", figures[figure].is_word ? "" : " class=n",
			figures[figure].title);
	for (size_t i = 0; i < study->nr_runs; i++) {
		fputs("\n<tr>", page);
		for (int figure = 0; figure < figures_shown(study); figure++)
			fprintf(page, "<td%s>%s", figures[figure].is_word ? "" : " class=n",
				figure_human(study, &study->runs[i], figure).text);
	}
	fputs("\n</table></div>\n<p>AMPL is the bytes written to the SSD for each that the trace "
	      "writes. " BELADY_NOTE "</p>\n", page);
}

static void put_processes(FILE *page, const struct spool *spool)
{
	fputs("<h2>The busiest processes</h2>\n<table>\n<tr><th>PROCESS<th class=n>REQUESTS", page);
	for (u32 i = 0; i < spool->nr_processes && i < 8; i++) {
		fputs("\n<tr><td>", page);
		put_text(page, spool->processes[i].name);
		fprintf(page, " (%u)<td class=n>%llu", spool->processes[i].pid,
			spool->processes[i].requests);
	}
	fputs("\n</table>\n", page);
}

void report_html(const struct study *study, FILE *page)
{
	char text[REASON_SIZE];

	fputs("<!doctype html>\n<html lang='en'>\n<meta charset='utf-8'>\n"
	      "<meta name='viewport' content='width=device-width'>\n<title>reca on ", page);
	put_text(page, study->title);
	fprintf(page, "</title>\n<style>%s</style>\n<h1>What a cache would do</h1>\n<p>", style);
	describe_trace(study, text, sizeof(text));
	put_text(page, text);
	fprintf(page,
		" The last %llu requests are measured. Times are those of simulated disks.</p>\n",
		study->spool.requests - study->base.warmup);
	describe_size(study, text, sizeof(text));
	fprintf(page, "<p>%s</p>\n", text);
	put_response(page, study);
	put_timeline(page, study);
	put_table(page, study);
	if (study->spool.nr_processes)
		put_processes(page, &study->spool);
	fputs("</html>\n", page);
}
