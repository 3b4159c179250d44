// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "module.h"
#include "sysfs.h"

#define CONTROL_DIR	"/sys/class/misc/" RECA_CONTROL_NAME
#define CONTROL_PATH	"/dev/" RECA_CONTROL_NAME
/* In English, so that its complaint can be recognised; cron's PATH lacks sbin. */
#define MODPROBE	"LC_ALL=C PATH=\"${PATH:+$PATH:}/usr/sbin:/sbin\" modprobe reca 2>&1"

#define UNSIGNED_ADVICE \
	"Secure Boot lets this kernel load only modules that are signed with a key it trusts. " \
	"Enrol the key of DKMS with 'mokutil --import /var/lib/dkms/mok.pub' and confirm at the " \
	"next boot, or turn Secure Boot off."
#define MISSING_ADVICE \
	"It is not installed for this kernel. Install the kernel's headers, then run " \
	"'dkms autoinstall', or build driver/reca.ko and load it with insmod."
#define REBUILD_ADVICE \
	"It was built for another kernel. Build it again for this one; dmesg has the details."

bool module_is_loaded(void)
{
	return !access(CONTROL_DIR, F_OK);
}

const char *module_advice(const char *complaint)
{
	static const struct {
		const char *symptom, *advice;
	} known[] = {
		{ "Key was rejected", UNSIGNED_ADVICE },
		{ "Required key not available", UNSIGNED_ADVICE },
		{ "Module reca not found", MISSING_ADVICE },
		{ "Exec format error", REBUILD_ADVICE },
		{ "Invalid module format", REBUILD_ADVICE },
		{ "Unknown symbol", REBUILD_ADVICE },
		{ "Operation not permitted",
		  "This needs root, outside any container, and a kernel that is not locked down." },
	};

	for (size_t i = 0; i < ARRAY_SIZE(known); i++)
		if (strstr(complaint, known[i].symptom))
			return known[i].advice;
	return NULL;
}

static enum status module_load(void)
{
	char complaint[REASON_SIZE];
	FILE *modprobe = popen(MODPROBE, "re");
	struct utsname kernel;
	const char *advice;

	if (!modprobe)
		return fail_errno(-errno, "cannot run modprobe");
	complaint[fread(complaint, 1, sizeof(complaint) - 1, modprobe)] = '\0';
	if (!pclose(modprobe))
		return STATUS_DONE;
	uname(&kernel);
	advice = module_advice(complaint);
	return fail("cannot load the reca module into Linux %s: %s%s%s", kernel.release,
		    trim(complaint), advice ? "\n" : "", advice ?: "");
}

static bool is_control_device(int fd)
{
	char number[32], ours[32];
	struct stat st;

	sysfs_read(CONTROL_DIR, "dev", ours, sizeof(ours));
	return !fstat(fd, &st) && S_ISCHR(st.st_mode) &&
	       FORMAT(number, "%u:%u", major(st.st_rdev), minor(st.st_rdev)) && !strcmp(number, ours);
}

int module_open(void)
{
	int fd;

	if (!module_is_loaded() && module_load())
		return -1;
	fd = open(CONTROL_PATH, O_RDWR | O_CLOEXEC);
	if (fd < 0 && errno == ENOENT)
		fail("the module is loaded, but " CONTROL_PATH " is missing; is /dev a devtmpfs?");
	else if (fd < 0)
		fail_errno(-errno, "cannot open " CONTROL_PATH);
	if (fd < 0 || is_control_device(fd))
		return fd;
	close(fd);
	fail(CONTROL_PATH " is not the driver's device: remove it, and load the module again");
	return -1;
}
