// SPDX-License-Identifier: GPL-2.0
#include <signal.h>
#include <stdatomic.h>
#include <sys/ioctl.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "control.h"
#include "module.h"

/* No ioctl returns this: it stands for a failure that module_open() has explained. */
#define ERR_NO_DRIVER	(-ENOPKG)

static atomic_bool interrupted;

void control_name(struct reca_command *command, const char *name, unsigned int flags)
{
	*command = (struct reca_command){ .flags = flags };
	FORMAT(command->name, "%s", name);
}

void control_describe(struct reca_command *command, const struct config *config,
		      const struct blockdev *disk, const struct ssds *ssds)
{
	const struct blockdev *ssd = ssds_at(ssds, RECA_SSD),
			      *second = ssds_at(ssds, RECA_READ_SSD);
	bool both = disk && !strcmp(config->knobs.value[KNOB_FLUSH], "both");

	control_name(command, config->name, both ? RECA_F_FLUSH_BOTH : 0);
	memcpy(command->uuid, config->uuid, sizeof(command->uuid));
	/* Zeroes stand for the SSD's uuid, and are all that an earlier module takes. */
	if (uuid_compare(config_identity(config), config->uuid))
		uuid_copy(command->volume_uuid, config->volume_uuid);
	FORMAT(command->disk_id, "%s", config->disk_id);
	FORMAT(command->write_policy, "%s", config->knobs.value[KNOB_WRITE_POLICY]);
	FORMAT(command->eviction_policy, "%s", config->knobs.value[KNOB_EVICTION_POLICY]);
	FORMAT(command->line_size, "%s", config->knobs.value[KNOB_LINE_SIZE]);
	FORMAT(command->ram_policy, "%s", config->knobs.value[KNOB_RAM_POLICY]);
	command->ram_bytes = config->ram_bytes;
	if (disk) {
		command->flags |= config->scan_as_disk ? RECA_F_SCAN_AS_DISK : 0;
		command->flags |= !strcmp(config->knobs.value[KNOB_TRIM], "0") ? RECA_F_NO_TRIM : 0;
		command->flags |= !strcmp(config->knobs.value[KNOB_CHECKSUMS], "0") ?
					  RECA_F_NO_CHECKSUMS :
					  0;
		command->flags |= config->sole_writer ? RECA_F_SOLE_WRITER : 0;
		command->data_start = config->data_offset >> SECTOR_SHIFT;
		command->disk_major = major(disk->number);
		command->disk_minor = minor(disk->number);
	}
	if (ssd) {
		command->ssd_major = major(ssd->number);
		command->ssd_minor = minor(ssd->number);
	}
	if (second) {
		command->read_ssd_major = major(second->number);
		command->read_ssd_minor = minor(second->number);
	}
}

static void note_signal(int number)
{
	interrupted = true;
}

static void catch_signals(void)
{
	/* A second signal ends the program as usual. */
	struct sigaction action = { .sa_handler = note_signal, .sa_flags = SA_RESETHAND };
	struct sigaction hangup;

	sigaction(SIGINT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);
	/* Unless nohup has asked that it be ignored. */
	if (!sigaction(SIGHUP, NULL, &hangup) && hangup.sa_handler != SIG_IGN)
		sigaction(SIGHUP, &action, NULL);
}

void control_forget_signal(void)
{
	interrupted = false;
}

static int send_once(int fd, unsigned long request, struct reca_command *command)
{
	int err;

	memset(command->message, 0, sizeof(command->message));
	if (interrupted)
		return -EINTR;
	err = ioctl(fd, request, command) ? -errno : 0;
	command->message[sizeof(command->message) - 1] = '\0';
	return err;
}

int control_send(unsigned long request, struct reca_command *command)
{
	int fd = module_open();
	int err;

	if (fd < 0)
		return ERR_NO_DRIVER;
	/* After an upgrade the earlier module stays until the next boot, and would refuse these. */
	if (!module_has_checksums())
		command->flags &= ~(RECA_F_SOLE_WRITER | RECA_F_NO_CHECKSUMS);
	catch_signals();
	err = send_once(fd, request, command);
	for (int i = 0; err == -EBUSY && i < BUSY_RETRIES; i++) {
		usleep(BUSY_WAIT_US);
		err = send_once(fd, request, command);
	}
	close(fd);
	return err;
}

enum status control_report(int err, const char *verb, const struct reca_command *command)
{
	const char *cause = command->message;

	if (!err) {
		if (*command->message)
			notice("%s: %s", command->name, command->message);
		return STATUS_DONE;
	}
	if (err == ERR_NO_DRIVER)
		return STATUS_FAILED;
	if (err == -EINTR)
		cause = "interrupted; nothing is lost, and the command can be run again";
	else if (err == -ENOTTY)
		cause = "the loaded module is of another release than recactl " RECA_VERSION;
	else if (err == -ENXIO && !*cause)
		cause = "it is not running";
	if (*cause)
		return fail("cannot %s '%s': %s", verb, command->name, cause);
	return fail_errno(err, "cannot %s '%s'", verb, command->name);
}

int control_open_tap(const char *name, unsigned int flags, const char *verb)
{
	struct reca_command command;
	int fd = module_open();

	control_name(&command, name, flags);
	if (fd < 0 || !control_report(send_once(fd, RECA_IOC_TAP, &command), verb, &command))
		return fd;
	close(fd);
	return -1;
}

enum status control_run(unsigned long request, const char *verb, struct reca_command *command)
{
	return control_report(control_send(request, command), verb, command);
}

enum status control_call(unsigned long request, const char *verb, const char *name, void *argument,
			 const char *message)
{
	struct reca_command outcome;
	int fd = module_open(), err;

	if (fd < 0)
		return STATUS_FAILED;
	for (int i = 0;
	     (err = ioctl(fd, request, argument) ? -errno : 0) == -EBUSY && i < BUSY_RETRIES; i++)
		usleep(BUSY_WAIT_US);
	close(fd);
	control_name(&outcome, name, 0);
	FORMAT(outcome.message, "%.*s", err ? RECA_MESSAGE_SIZE - 1 : 0, message);
	return control_report(err, verb, &outcome);
}
