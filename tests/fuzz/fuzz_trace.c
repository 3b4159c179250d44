// SPDX-License-Identifier: GPL-2.0
/* Whatever a reader passes on is a request that the simulator can take. */
#include <linux/blktrace_api.h>
#include <sys/mman.h>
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

void fuzz_setup(void)
{
	static const char *const seeds[][2] = {
		{ "msr", "Time,Host,Disk,Type,Offset,Size,Response\r\n1,a,0,Read,512,4096,1\r\n" },
		{ "spc", "0,8,512,w,0.25\n" },
		{ "fiu", "1 7 a b 8 8 R 8 0 beef\n" },
		{ "tencent", "1538323200,8,8,1,3\n" },
		{ "alibaba", "\"3\";\"W\";512;4096;1\n" },
		{ "systor", "1.5,,R,2,512,4096\n" },
		{ "blkparse", "8,0 1 1 0.5 7 Q FWFS 8 + 8 [a]\n8,0 1 2 0.6 7 Q FN [a]\nCPU0 (a):\nb\n" },
		{ "iolog", "fio version 2 iolog\nf wait 5 0\nf trim 0 512\nfio version 3 iolog\n1 f sync" },
	};
	struct blk_io_trace record = {
		.magic = BLK_IO_TRACE_MAGIC | BLK_IO_TRACE_VERSION,
		.bytes = 4096,
		.action = BLK_TA_QUEUE,
	};

	for (size_t i = 0; i < ARRAY_SIZE(seeds); i++)
		fuzz_seed(seeds[i][0], seeds[i][1], strlen(seeds[i][1]));
	fuzz_seed("blktrace", &record, sizeof(record));
}
