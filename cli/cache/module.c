// SPDX-License-Identifier: GPL-2.0
#include <dlfcn.h>
#include <fcntl.h>
#include <libkmod.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "module.h"
#include "sysfs.h"

#define CONTROL_PATH	"/dev/" RECA_CONTROL_NAME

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

bool module_has_checksums(void)
{
	return !access(CONTROL_DIR "/hung_ssds", F_OK);
}

const char *module_advice(int err)
{
	switch (-err) {
	case EKEYREJECTED:
	case ENOKEY:
		return UNSIGNED_ADVICE;
	case ENODEV:
		return MISSING_ADVICE;
	case ENOEXEC:
	case ENOENT:
	case EINVAL:
		return REBUILD_ADVICE;
	case EPERM:
		return "This needs root, outside any container, and a kernel that is not locked down.";
	default:
		return NULL;
	}
}

#define KMOD(function)	((typeof(&kmod_##function))dlsym(library, "kmod_" #function))

/* As modprobe would, options and all. -ENODEV: this kernel has no such module. */
static int insert(void *library)
{
	struct kmod_ctx *context = need_memory(KMOD(new)(NULL, NULL));
	struct kmod_module *module = NULL;
	int err = KMOD(module_new_from_name)(context, "reca", &module);

	if (!err && !KMOD(module_get_path)(module))
		err = -ENODEV;
	if (!err)
		err = KMOD(module_probe_insert_module)(module, 0, NULL, NULL, NULL, NULL);
	KMOD(module_unref)(module);
	KMOD(unref)(context);
	return err > 0 ? -EIO : err;
}

/*
 * libkmod brings in libcrypto, which would double the time that udev's every call takes to start.
 */
static enum status module_load(void)
{
	void *library = dlopen("libkmod.so.2", RTLD_NOW);
	struct utsname kernel;
	const char *advice;
	int err;

	if (!library)
		return fail("cannot load the reca module: %s", dlerror());
	err = insert(library);
	if (!err)
		return STATUS_DONE;
	uname(&kernel);
	advice = module_advice(err);
	return fail("cannot load the reca module into Linux %s: %s%s%s", kernel.release,
		    err == -ENODEV ? "not found" : strerror(-err), advice ? "\n" : "",
		    advice ?: "");
}

static bool is_control_device(int fd)
{
	char number[32], ours[32];
	struct stat st;

	sysfs_read(CONTROL_DIR, "dev", ours, sizeof(ours));
	return !fstat(fd, &st) && S_ISCHR(st.st_mode) &&
	       FORMAT(number, "%u:%u", major(st.st_rdev), minor(st.st_rdev)) &&
	       !strcmp(number, ours);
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
