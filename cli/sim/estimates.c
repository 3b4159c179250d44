// SPDX-License-Identifier: GPL-2.0
/* Energy and reliability, by equations 2 to 5 and table 1 of the TICA paper. */
#include <math.h>

#include "report.h"

#define HOURS_PER_YEAR	(365 * 24)

struct part {
	double read_watts, write_watts, idle_watts;
	double mttf_hours;
};

static const struct part ram = { 4, 4, 4, 4e6 };
static const struct part ssds[RECA_NR_DEVS] = {
	[RECA_SSD] = { 2.4, 3.1, 1.3, 2e6 },
	[RECA_READ_SSD] = { 3.3, 3.4, 0.07, 2e6 },
};

static double ssd_joules(const struct sim_result *result, enum reca_dev dev)
{
	double reading = result->reading_ns[dev], writing = result->writing_ns[dev];
	double idle = fmax(result->elapsed_ns - reading - writing, 0);

	return (reading * ssds[dev].read_watts + writing * ssds[dev].write_watts +
		idle * ssds[dev].idle_watts) / NSEC_PER_SEC;
}

/* Of the cache alone. RAM draws the same whatever it does. */
double energy_joules(const struct run *run)
{
	double joules = ssd_joules(&run->result, RECA_SSD);

	if (run->config.read_ssd)
		joules += ssd_joules(&run->result, RECA_READ_SSD);
	if (run->config.ram_bytes)
		joules += ram.idle_watts * run->result.elapsed_ns / NSEC_PER_SEC;
	return joules;
}

static double fails_in_a_year(const struct part *part)
{
	return -expm1(-HOURS_PER_YEAR / part->mttf_hours);
}

/* That every copy of some dirty data fails within a year, with no repair in between. */
double unreliability(const struct run *run)
{
	double in_ram = run->config.knobs.flush_both ? 0 : run->result.dirty_in_ram;
	double first = fails_in_a_year(&ssds[RECA_SSD]);

	if (!reca_mode_writes_back(run->config.knobs.settings.mode))
		return 0;
	if (!run->config.read_ssd)
		return first;
	return first * (in_ram * fails_in_a_year(&ram) +
			(1 - in_ram) * fails_in_a_year(&ssds[RECA_READ_SSD]));
}
