// SPDX-License-Identifier: GPL-2.0
#include "control.h"
#include "device/signature.h"
#include "files/record.h"
#include "format.h"
#include "pairing.h"
#include "vet.h"

enum status format_ssd(const struct config *config, const struct blockdev *disk,
		       const struct blockdev *ssd, bool force)
{
	unsigned long request = disk ? RECA_IOC_START : RECA_IOC_ATTACH;
	const char *verb = disk ? "create" : "attach an SSD to";
	struct config updated = *config;
	struct reca_command command;
	char contents[REASON_SIZE];
	int err;

	if (vet_ssd(config->name, ssd, force, contents))
		return STATUS_FAILED;
	pairing_set_new_ssd(&updated, ssd);
	control_describe(&command, &updated, disk, ssd);
	command.flags = RECA_F_FORMAT | RECA_F_DRY_RUN;
	err = control_send(request, &command);
	if (err)
		return control_report(err, verb, &command);

	/*
	 * The record comes first. Otherwise a power cut could leave dirty data
	 * on an SSD that no record names, and the disk would be used without it.
	 */
	if (record_save(&updated))
		return STATUS_FAILED;
	if (*contents)
		notice("erasing %s, which holds %s", ssd->path, contents);
	command.flags = RECA_F_FORMAT;
	if (!(*contents && signature_wipe(ssd)) && !control_run(request, verb, &command))
		return STATUS_DONE;
	if (disk)
		record_remove(config->name);
	else
		record_detached(config->name);
	return STATUS_FAILED;
}
