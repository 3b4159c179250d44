/* SPDX-License-Identifier: GPL-2.0 */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM reca

#if !defined(RECA_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define RECA_TRACE_H

#include <linux/tracepoint.h>

#include "reca_control.h"

DECLARE_EVENT_CLASS(reca_range,
	TP_PROTO(dev_t dev, u64 start, u64 end, bool write),
	TP_ARGS(dev, start, end, write),
	TP_STRUCT__entry(
		__field(dev_t, dev)
		__field(u64, sector)
		__field(u32, sectors)
		__field(bool, write)
	),
	TP_fast_assign(
		__entry->dev = dev;
		__entry->sector = start;
		__entry->sectors = end - start;
		__entry->write = write;
	),
	TP_printk("%d,%d %s %llu + %u", MAJOR(__entry->dev), MINOR(__entry->dev),
		  __entry->write ? "W" : "R", __entry->sector, __entry->sectors)
);

DEFINE_EVENT(reca_range, reca_hit,
	TP_PROTO(dev_t dev, u64 start, u64 end, bool write),
	TP_ARGS(dev, start, end, write));

DEFINE_EVENT(reca_range, reca_miss,
	TP_PROTO(dev_t dev, u64 start, u64 end, bool write),
	TP_ARGS(dev, start, end, write));

DEFINE_EVENT(reca_range, reca_bypass,
	TP_PROTO(dev_t dev, u64 start, u64 end, bool write),
	TP_ARGS(dev, start, end, write));

DEFINE_EVENT(reca_range, reca_destage,
	TP_PROTO(dev_t dev, u64 start, u64 end, bool write),
	TP_ARGS(dev, start, end, write));

TRACE_EVENT(reca_switch,
	TP_PROTO(dev_t dev, const char *class, u32 line_size, const char *write_policy,
		 const char *eviction_policy),
	TP_ARGS(dev, class, line_size, write_policy, eviction_policy),
	TP_STRUCT__entry(
		__field(dev_t, dev)
		__field(u32, line_size)
		__array(char, class, RECA_NAME_SIZE)
		__array(char, write_policy, RECA_WORD_SIZE)
		__array(char, eviction_policy, RECA_WORD_SIZE)
	),
	TP_fast_assign(
		__entry->dev = dev;
		__entry->line_size = line_size;
		strscpy(__entry->class, class, RECA_NAME_SIZE);
		strscpy(__entry->write_policy, write_policy, RECA_WORD_SIZE);
		strscpy(__entry->eviction_policy, eviction_policy, RECA_WORD_SIZE);
	),
	TP_printk("%d,%d class=%s line_size=%u write_policy=%s eviction_policy=%s",
		  MAJOR(__entry->dev), MINOR(__entry->dev), __entry->class, __entry->line_size,
		  __entry->write_policy, __entry->eviction_policy)
);

#endif

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH .
#define TRACE_INCLUDE_FILE reca_trace
#include <trace/define_trace.h>
