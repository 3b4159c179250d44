// SPDX-License-Identifier: GPL-2.0
#include "cold.h"
#include "control.h"
#include "files/record.h"
#include "intent.h"
#include "sysfs.h"

static enum status record_cold(const char *name, bool cold)
{
	struct config config;

	if (record_load(name, &config))
		return STATUS_FAILED;
	/* An SSD that has been given up is never started with again. */
	if (config.must_start_cold == cold || (cold && config.detached))
		return record_sync();
	config.must_start_cold = cold;
	return intent_save(&config);
}

static bool is_asked_for(const struct live *live)
{
	return sysfs_number(live->dir, "must_start_cold");
}

enum status cold_note(const char *name)
{
	struct reca_command command;
	struct live live;

	if (record_cold(name, true))
		return STATUS_FAILED;
	if (!live_find(name, &live) || !is_asked_for(&live))
		return STATUS_DONE;
	control_name(&command, name, RECA_F_COLD);
	return control_run(RECA_IOC_KEEP, "let writes go on to", &command);
}

void cold_forget(struct config *config)
{
	if (record_writable() && !record_cold(config->name, false))
		config->must_start_cold = false;
}

enum status cold_reconcile(const struct live *live, struct config *config)
{
	int err;

	if (is_asked_for(live)) {
		config->must_start_cold = true;
		return cold_note(live->name);
	}
	if (!config->must_start_cold || live->tiered || strcmp(live->state, "running") != 0)
		return STATUS_DONE;
	/* The initramfs may have started it warm, by an older copy of the record. */
	err = sysfs_write(live->dir, "invalidate", "1");
	if (err)
		return fail_errno(err, "cannot drop the clean pages of '%s'", live->name);
	config->must_start_cold = false;
	return record_cold(live->name, false);
}
