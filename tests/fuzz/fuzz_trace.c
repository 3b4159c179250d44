// SPDX-License-Identifier: GPL-2.0
/* Whatever a reader passes on is a request that the simulator can take. */
#include <archive.h>
#include <archive_entry.h>
#include <linux/blktrace_api.h>
#include <sys/mman.h>
#include <uchar.h>
#include <unistd.h>

#include "fuzz.h"
#include "reca_format.h"
#include "trace/reader.h"

static enum status take(struct trace_sink *sink, const struct trace_event *event)
{
	const struct trace_request *r = &event->request;

	must(r->op <= RECA_DISCARD && (r->op != RECA_FLUSH || !r->sectors));
	must(r->sector + r->sectors <= RECA_MAX_DISK_PAGES * 8);
	must(strlen(event->volume) < TRACE_NAME_SIZE);
	must(!event->process || strlen(event->process) <= 4096);
	return STATUS_DONE;
}

bool fuzz_one(const u8 *data, size_t size)
{
	struct trace_sink sink = { .take = take };
	int fd = memfd_create("trace", 0);
	enum status status;
	char path[32];

	must(fd >= 0 && write(fd, data, size) == size);
	FORMAT(path, "/dev/fd/%d", fd);
	status = trace_read(path, NULL, &sink);
	close(fd);
	return !status;
}

static void seed_packed(const char *name, const char *format, const char *filter)
{
	static const char row[] = "0,8,512,w,0.25\n";
	static const char *const files[] = { "b.spc", "README", "a.spc" };
	size_t count = strcmp(format, "raw") != 0 ? ARRAY_SIZE(files) : 1, size;
	struct archive *archive = archive_write_new();
	struct archive_entry *entry = archive_entry_new();
	char packed[8192];

	must(!archive_write_set_format_by_name(archive, format));
	must(!filter || !archive_write_add_filter_by_name(archive, filter));
	must(!archive_write_open_memory(archive, packed, sizeof(packed), &size));
	archive_entry_set_filetype(entry, AE_IFREG);
	archive_entry_set_size(entry, strlen(row));
	for (size_t i = 0; i < count; i++) {
		archive_entry_set_pathname(entry, files[i]);
		must(!archive_write_header(archive, entry) &&
		     archive_write_data(archive, row, strlen(row)) > 0);
	}
	archive_entry_free(entry);
	must(!archive_write_free(archive));
	fuzz_seed(name, packed, size);
}

static void seed_wrappings(void)
{
	static const char *const filters[] = { "gzip", "zstd", "xz", "bzip2", "lz4" };
	static const char16_t wide[] = u"\ufeff1 7 \U0001f600 8 8 R 8 0\r\n";

	for (size_t i = 0; i < ARRAY_SIZE(filters); i++)
		seed_packed(filters[i], "raw", filters[i]);
	seed_packed("tar", "ustar", NULL);
	seed_packed("tgz", "gnutar", "gzip");
	seed_packed("zip", "zip", NULL);
	fuzz_seed("utf16", wide, sizeof(wide) - sizeof(*wide));
}

void fuzz_setup(void)
{
	static const char *const seeds[][2] = {
		{ "msr", "Time,Host,Disk,Type,Offset,Size,Response\r\n1,a,0,Read,512,4096,1\r\n" },
		{ "spc", "0,8,512,w,0.25\n" },
		{ "fiu", "1 7 a b 8 8 R 8 0 beef\n" },
		{ "tencent", "1538323200,8,8,1,3\n" },
		{ "alibaba", "\"3\";\"W\";512;4096;1\n" },
		{ "systor", "1.5,,R,2,512,4096\n" },
		{ "blkparse",
		  "8,0 1 1 0.5 7 Q FWFS 8 + 8 [a]\n8,0 1 2 0.6 7 Q FN [a]\nCPU0 (a):\nb\n" },
		{ "iolog",
		  "fio version 2 iolog\nf wait 5 0\nf trim 0 512\nfio version 3 iolog\n1 f sync" },
		{ "systor-blank", "1.5,,,2,512,4096\n" },
		{ "completions", "8,0 1 1 0.5 0 C D 8 + 8 [0]\n8,0 1 2 0.6 0 C FN 0 [0]\n" },
		{ "disksim", "10.5 0 800 8 1\n11 2 16 1 0x1a\n" },
		{ "iosnoop",
		  "Tracing block I/O.\nSTARTs COMM PID TYPE DEV BLOCK BYTES LATms\n"
		  "5.1 5.2 a b 7 FWS 8,0 8 512 1.0\n^Ca 7 FF 8,0 18446744073709551615 0 0.1\n" },
		{ "biosnoop",
		  "TIME(s) COMM PID DISK T SECTOR BYTES P LAT(ms)\n0.5 a b 7 sda W 8 1048576S 0.7\n"
		  "12:00:01.5 a 7 sda RA 8 10485761234.56\n0.7 ? 0 R -1 8 0.2\n" },
	};
	struct blk_io_trace record = {
		.magic = BLK_IO_TRACE_MAGIC | BLK_IO_TRACE_VERSION,
		.bytes = 4096,
		.action = BLK_TA_QUEUE,
	};

	for (size_t i = 0; i < ARRAY_SIZE(seeds); i++)
		fuzz_seed(seeds[i][0], seeds[i][1], strlen(seeds[i][1]));
	fuzz_seed("blktrace", &record, sizeof(record));
	seed_wrappings();
}
