// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "analyzer/settings.h"
#include "record.h"

#define RECORD_SUFFIX	".conf"

static int *lock_fds, pool_lock_fd = -1;
static size_t nr_locks;

const char *record_run_dir(void)
{
	return getenv_or("RECA_RUN_DIR", "/run/reca");
}

const char *record_dir(void)
{
	return getenv_or("RECA_CONFIG_DIR", "/etc/reca");
}

void record_path_beside(const char *name, const char *suffix, char path[PATH_MAX])
{
	format_text(path, PATH_MAX, "%s/%s%s", record_dir(), name, suffix);
}

static void record_path(const char *name, char path[PATH_MAX])
{
	record_path_beside(name, RECORD_SUFFIX, path);
}

void record_unlock(void)
{
	for (; nr_locks; nr_locks--)
		if (lock_fds[nr_locks - 1] >= 0)
			close(lock_fds[nr_locks - 1]);
}

static enum status take_lock(int *fd, const char *name, const char *kind)
{
	const char *dir = record_run_dir();
	char path[PATH_MAX];

	*fd = -1;
	if (mkdir(dir, 0755) && errno != EEXIST)
		return fail_errno(-errno, "cannot make %s", dir);
	FORMAT(path, "%s/%s.%s", dir, name, kind);
	/* Private, or any user could hold the lock and stall the boot. */
	*fd = open(path, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
	if (*fd < 0 || flock(*fd, LOCK_EX))
		return fail_errno(-errno, "cannot lock %s", path);
	return STATUS_DONE;
}

enum status record_lock_too(const char *name)
{
	lock_fds = need_memory(reallocarray(lock_fds, nr_locks + 1, sizeof(*lock_fds)));
	return take_lock(&lock_fds[nr_locks++], name, "lock");
}

enum status record_lock(const char *name)
{
	record_unlock();
	return record_lock_too(name);
}

enum status record_lock_pool(const uint8_t *pool)
{
	record_unlock();
	if (pool_lock_fd >= 0)
		close(pool_lock_fd);
	return take_lock(&pool_lock_fd, uuid_text(pool).text, "pool");
}

bool record_exists(const char *name)
{
	char path[PATH_MAX];

	record_path(name, path);
	/* One that cannot be looked at counts, so that loading it tells why. */
	return !access(path, F_OK) || errno != ENOENT;
}

/* The first file is from initramfs-tools, and the second from dracut. */
static bool in_initramfs(void)
{
	return !access("/conf/initramfs.conf", F_OK) || !access("/etc/initrd-release", F_OK);
}

bool record_writable(void)
{
	return !in_initramfs() && !access(record_dir(), W_OK);
}

/* Opening a FIFO would never end, and reading a device might not. */
int record_load_text(const char *path, struct keyfile *file)
{
	struct stat st;

	if (stat(path, &st) || S_ISREG(st.st_mode))
		return keyfile_load(file, path);
	*file = (struct keyfile){ .path = path };
	return keyfile_error(file, "this is not a regular file");
}

bool record_read(const char *name, struct config *config, char why[REASON_SIZE])
{
	struct keyfile file;
	char path[PATH_MAX];
	int err;

	memset(config, 0, sizeof(*config));
	record_path(name, path);
	err = record_load_text(path, &file) ?: config_parse(&file, config);
	if (err == -ENOENT) {
		format_text(why, REASON_SIZE, "no cache named '%s': there is no %s", name, path);
	} else if (err) {
		format_text(why, REASON_SIZE, "%s", file.error);
		config_salvage(&file, config);
	}
	keyfile_release(&file);
	FORMAT(config->name, "%s", name);
	return !err;
}

enum status record_load(const char *name, struct config *config)
{
	char why[REASON_SIZE];

	return record_read(name, config, why) ? STATUS_DONE : fail("%s", why);
}

void record_peek(const char *name, struct config *config)
{
	char why[REASON_SIZE];

	record_read(name, config, why);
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

static int write_durably(const char *path, const char *text, mode_t mode)
{
	FILE *stream;
	int fd, err = 0;

	/* What stands there may be a link to some other file. */
	remove(path);
	fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
	if (fd < 0)
		return -errno;
	stream = need_memory(fdopen(fd, "w"));
	if (fputs(text, stream) == EOF || fflush(stream) || fchmod(fd, mode) || fsync(fd))
		err = -errno;
	if (fclose(stream) && !err)
		err = -errno;
	return err;
}

enum status record_save_beside(const char *name, const char *suffix, const char *text, mode_t mode)
{
	char path[PATH_MAX], draft[PATH_MAX];
	int err;

	record_path_beside(name, suffix, path);
	FORMAT(draft, "%s/.%s.new", record_dir(), name);
	err = make_record_dir() ?: write_durably(draft, text, mode);
	if (!err)
		err = rename(draft, path) ? -errno : sync_dir(record_dir());
	if (!err)
		return STATUS_DONE;
	unlink(draft);
	return fail_errno(err, "cannot write %s", path);
}

enum status record_save(const struct config *config)
{
	char path[PATH_MAX], *text;
	struct keyfile old;
	enum status status;
	size_t size;
	FILE *stream = need_memory(open_memstream(&text, &size));

	record_path(config->name, path);
	config_reprint(stream, config, record_load_text(path, &old) ? NULL : &old);
	keyfile_release(&old);
	fclose(stream);
	status = record_save_beside(config->name, RECORD_SUFFIX, need_memory(text), 0644);
	free(text);
	return status;
}

enum status record_remove_beside(const char *name, const char *suffix)
{
	char path[PATH_MAX];
	struct stat st;
	int err;

	record_path_beside(name, suffix, path);
	if (lstat(path, &st) && errno == ENOENT)
		return STATUS_DONE;
	err = unlink(path) ? -errno : sync_dir(record_dir());
	if (err && err != -ENOENT)
		return fail_errno(err, "cannot remove %s", path);
	return STATUS_DONE;
}

enum status record_clear_beside(const char *name)
{
	return record_remove_beside(name, RECORD_TENANTS) ?:
							    record_remove_beside(name, RECORD_PINS);
}

enum status record_remove(const char *name)
{
	return record_remove_beside(name, RECORD_SUFFIX) ?: record_clear_beside(name);
}

enum status record_sync(void)
{
	int err = sync_dir(record_dir());

	return err && err != -ENOENT ? fail_errno(err, "cannot write %s", record_dir()) :
				       STATUS_DONE;
}
