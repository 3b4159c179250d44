// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "analyzer/settings.h"
#include "record.h"

#define RECORD_SUFFIX	".conf"

static int lock_fd = -1;

const char *record_run_dir(void)
{
	return getenv_or("RECA_RUN_DIR", "/run/reca");
}

const char *record_dir(void)
{
	return getenv_or("RECA_CONFIG_DIR", "/etc/reca");
}

static void record_path(const char *name, char path[PATH_MAX])
{
	format_text(path, PATH_MAX, "%s/%s" RECORD_SUFFIX, record_dir(), name);
}

void record_unlock(void)
{
	if (lock_fd >= 0)
		close(lock_fd);
	lock_fd = -1;
}

enum status record_lock(const char *name)
{
	const char *dir = record_run_dir();
	char path[PATH_MAX];

	record_unlock();
	if (mkdir(dir, 0755) && errno != EEXIST)
		return fail_errno(-errno, "cannot make %s", dir);
	FORMAT(path, "%s/%s.lock", dir, name);
	/* Private, or any user could hold the lock and stall the boot. */
	lock_fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
	if (lock_fd < 0 || flock(lock_fd, LOCK_EX))
		return fail_errno(-errno, "cannot lock %s", path);
	return STATUS_DONE;
}

bool record_exists(const char *name)
{
	char path[PATH_MAX];

	record_path(name, path);
	/* One that cannot be looked at counts, so that loading it tells why. */
	return !access(path, F_OK) || errno != ENOENT;
}

enum status record_load(const char *name, struct config *config)
{
	struct keyfile file;
	char path[PATH_MAX];
	int err;

	memset(config, 0, sizeof(*config));
	record_path(name, path);
	err = keyfile_load(&file, path) ?: config_parse(&file, config);
	if (err == -ENOENT) {
		fail("no cache named '%s': there is no %s", name, path);
	} else if (err) {
		fail("%s", file.error);
		config_salvage(&file, config);
	}
	keyfile_release(&file);
	FORMAT(config->name, "%s", name);
	return err ? STATUS_FAILED : STATUS_DONE;
}

void record_peek(const char *name, struct config *config)
{
	struct keyfile file;
	char path[PATH_MAX];

	*config = (struct config){};
	record_path(name, path);
	if (!keyfile_load(&file, path) && config_parse(&file, config))
		config_salvage(&file, config);
	keyfile_release(&file);
}

bool record_says_tiered(const char *name)
{
	struct config config;

	record_peek(name, &config);
	return config.tiered;
}

enum status record_list(struct names *names)
{
	int err = names_add_dir(names, record_dir(), RECORD_SUFFIX);
	size_t kept = 0;

	/* What cannot be a cache's name is someone's stray copy. */
	for (size_t i = 0; i < names->count; i++) {
		if (reca_name_valid(names->name[i]))
			names->name[kept++] = names->name[i];
		else
			free(names->name[i]);
	}
	names->count = kept;
	return err ? fail_errno(err, "cannot list %s", record_dir()) : STATUS_DONE;
}

static int sync_dir(const char *path)
{
	int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	int err;

	if (fd < 0)
		return -errno;
	err = fsync(fd) ? -errno : 0;
	close(fd);
	return err;
}

static int make_record_dir(void)
{
	char parent[PATH_MAX];

	if (mkdir(record_dir(), 0755))
		return errno == EEXIST ? 0 : -errno;
	FORMAT(parent, "%s/..", record_dir());
	return sync_dir(parent);
}

static int write_durably(const char *path, const struct config *config)
{
	FILE *stream = fopen(path, "we");
	int fd, err = 0;

	if (!stream)
		return -errno;
	fd = fileno(stream);
	config_print(stream, config);
	if (fflush(stream) || fchmod(fd, 0644) || fsync(fd))
		err = -errno;
	if (fclose(stream) && !err)
		err = -errno;
	return err;
}

enum status record_save(const struct config *config)
{
	char path[PATH_MAX], draft[PATH_MAX];
	int err;

	record_path(config->name, path);
	FORMAT(draft, "%s/.%s.new", record_dir(), config->name);
	err = make_record_dir() ?: write_durably(draft, config);
	if (!err)
		err = rename(draft, path) ? -errno : sync_dir(record_dir());
	if (!err)
		return STATUS_DONE;
	unlink(draft);
	return fail_errno(err, "cannot write %s", path);
}

enum status record_remove(const char *name)
{
	char path[PATH_MAX];
	int err;

	record_path(name, path);
	err = unlink(path) ? -errno : sync_dir(record_dir());
	if (err && err != -ENOENT)
		return fail_errno(err, "cannot remove %s", path);
	return STATUS_DONE;
}

enum status record_detached(const char *name)
{
	struct config config;

	if (!record_exists(name))
		return STATUS_DONE;
	if (record_load(name, &config))
		return STATUS_FAILED;
	config.detached = true;
	config.ssd_path[0] = '\0';
	config.read_ssd_path[0] = '\0';
	return record_save(&config);
}
