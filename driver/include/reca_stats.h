/* SPDX-License-Identifier: GPL-2.0 */
/* The counters. Each is a file in sysfs, so a name never changes. */
#ifndef RECA_STATS_H
#define RECA_STATS_H

#define RECA_STATS(X)					\
	X(READ_HITS, read_hits)				\
	X(READ_MISSES, read_misses)			\
	X(WRITE_HITS, write_hits)			\
	X(WRITE_MISSES, write_misses)			\
	X(BYPASSED, bypassed)				\
	X(FILLED_BYTES, filled_bytes)			\
	X(EVICTED_BYTES, evicted_bytes)			\
	X(DESTAGED_BYTES, destaged_bytes)		\
	X(SSD_READ_BYTES, ssd_read_bytes)		\
	X(SSD_WRITTEN_BYTES, ssd_written_bytes)		\
	X(DISK_READ_BYTES, disk_read_bytes)		\
	X(DISK_WRITTEN_BYTES, disk_written_bytes)	\
	X(SSD_ERRORS, ssd_errors)			\
	X(DISK_ERRORS, disk_errors)			\
	X(COMMITS, commits)				\
	X(RECONFIGURATIONS, reconfigurations)		\
	X(READ_SSD_READ_BYTES, read_ssd_read_bytes)	\
	X(READ_SSD_WRITTEN_BYTES, read_ssd_written_bytes) \
	X(READ_SSD_ERRORS, read_ssd_errors)		\
	X(TRIMMED_BYTES, trimmed_bytes)			\
	X(RAM_HITS, ram_hits)				\
	X(RAM_READ_BYTES, ram_read_bytes)		\
	X(RAM_WRITTEN_BYTES, ram_written_bytes)		\
	X(RAM_EVICTED_BYTES, ram_evicted_bytes)		\
	X(RAM_WAITS, ram_waits)				\
	X(PLANS, plans)					\
	X(MOVES, moves)					\
	X(PROMOTED_BYTES, promoted_bytes)		\
	X(DEMOTED_BYTES, demoted_bytes)			\
	X(ADVISED, advised)				\
	X(UNADVISED, unadvised)				\
	X(LATE_HINTS, late_hints)			\
	X(BAD_HINTS, bad_hints)				\
	X(OVERRULED, overruled)				\
	X(OFFLOADED, offloaded)				\
	X(BUFFER_HITS, buffer_hits)			\
	X(CHECKSUM_ERRORS, checksum_errors)		\
	X(REPAIRED_BYTES, repaired_bytes)

#define RECA_STAT_ID(id, name) RECA_STAT_##id,

enum reca_stat {
	RECA_STATS(RECA_STAT_ID)
	RECA_NR_STATS
};

#endif
