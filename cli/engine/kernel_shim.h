/* SPDX-License-Identifier: GPL-2.0 */
/* The little of the kernel's vocabulary that the engine uses, for user space. */
#ifndef RECA_KERNEL_SHIM_H
#define RECA_KERNEL_SHIM_H

#include <ctype.h>
#include <endian.h>
#include <errno.h>
#include <limits.h>
#include <linux/types.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "spinlock.h"

typedef __u8 u8;
typedef __u16 u16;
typedef __u32 u32;
typedef __u64 u64;
typedef __s32 s32;
typedef __s64 s64;
typedef u64 sector_t;

#define U16_MAX			UINT16_MAX
#define U32_MAX			UINT32_MAX
#define U64_MAX			ULLONG_MAX
#define SECTOR_SHIFT		9
#define NSEC_PER_USEC		1000ULL
#define NSEC_PER_MSEC		1000000ULL
#define NSEC_PER_SEC		1000000000ULL
#define GOLDEN_RATIO_64		0x61c8864680b583ebULL
#define BITS_PER_LONG		(__SIZEOF_LONG__ * 8)

#define __force
#define noinline		__attribute__((__noinline__))
#define __printf(f, a)		__attribute__((__format__(printf, f, a)))
#define ____cacheline_aligned	__attribute__((__aligned__(64)))
#define likely(x)		__builtin_expect(!!(x), 1)
#define unlikely(x)		__builtin_expect(!!(x), 0)
#define READ_ONCE(x)		__atomic_load_n(&(x), __ATOMIC_RELAXED)
#define WRITE_ONCE(x, value)	__atomic_store_n(&(x), value, __ATOMIC_RELAXED)
/* The kernel's acquire */
#define smp_load_acquire(p)	__atomic_load_n(p, __ATOMIC_ACQUIRE)
/* The kernel's release */
#define smp_store_release(p, v)	__atomic_store_n(p, v, __ATOMIC_RELEASE)
/* The kernel's full barrier */
#define smp_mb()		__atomic_thread_fence(__ATOMIC_SEQ_CST)
/* The kernel's barrier between writes */
#define smp_wmb()		__atomic_thread_fence(__ATOMIC_RELEASE)
#define cmpxchg(p, old, new)	__sync_val_compare_and_swap(p, old, new)
#define xchg(p, value)		__atomic_exchange_n(p, value, __ATOMIC_SEQ_CST)

#define ARRAY_SIZE(a)		(sizeof(a) / sizeof((a)[0]))
#define BIT(n)			(1UL << (n))
#define BIT_ULL(n)		(1ULL << (n))
#define DIV_ROUND_UP(n, d)	(((n) + (d) - 1) / (d))
#define round_down(x, to)	((x) & ~((typeof(x))(to) - 1))
#define round_up(x, to)		round_down((x) + (to) - 1, to)
#define container_of(p, type, member) ((type *)((char *)(p) - offsetof(type, member)))

#define min(a, b)		({ __auto_type a_ = (a); __auto_type b_ = (b); a_ < b_ ? a_ : b_; })
#define max(a, b)		({ __auto_type c_ = (a); __auto_type d_ = (b); c_ > d_ ? c_ : d_; })
#define min_t(type, a, b)	min((type)(a), (type)(b))
#define max_t(type, a, b)	max((type)(a), (type)(b))
#define clamp_t(type, x, lo, hi) min_t(type, max_t(type, x, lo), hi)
#define swap(a, b)		do { __auto_type t_ = (a); (a) = (b); (b) = t_; } while (0)

#define cpu_to_le16		htole16
#define cpu_to_le32		htole32
#define cpu_to_le64		htole64
#define le16_to_cpu		le16toh
#define le32_to_cpu		le32toh
#define le64_to_cpu(x)		((u64)le64toh(x))

static inline u64 div64_u64(u64 n, u64 d)
{
	return n / d;
}

static inline u64 div_u64_rem(u64 n, u32 d, u32 *remainder)
{
	*remainder = n % d;
	return n / d;
}

#define div_u64			div64_u64

static inline u32 reciprocal_scale(u32 value, u32 range)
{
	return (u64)value * range >> 32;
}

static inline int fls(u32 x)
{
	return x ? 32 - __builtin_clz(x) : 0;
}

static inline int fls64(u64 x)
{
	return x ? 64 - __builtin_clzll(x) : 0;
}

#define hweight32(x)		((u32)__builtin_popcount(x))
#define min3(a, b, c)		min_t(u64, min(a, b), c)
#define __acquires(lock)
#define __releases(lock)
#define __ffs(x)		((u32)__builtin_ctzl(x))
#define __ffs64(x)		((u32)__builtin_ctzll(x))
#define ilog2(x)		(fls(x) - 1)
#define hweight8(x)		__builtin_popcount((u8)(x))
#define hweight16(x)		__builtin_popcount((u16)(x))
#define hweight_long(x)		__builtin_popcountl(x)

#define BITS_TO_LONGS(n)	DIV_ROUND_UP(n, BITS_PER_LONG)
#define DECLARE_BITMAP(name, n)	unsigned long name[BITS_TO_LONGS(n)]

static inline void bitmap_zero(unsigned long *map, unsigned int bits)
{
	memset(map, 0, BITS_TO_LONGS(bits) * sizeof(*map));
}

static inline void __set_bit(unsigned long bit, unsigned long *map)
{
	map[bit / BITS_PER_LONG] |= BIT(bit % BITS_PER_LONG);
}

static inline void assign_bit(unsigned long bit, unsigned long *map, bool on)
{
	if (on)
		__atomic_fetch_or(&map[bit / BITS_PER_LONG], BIT(bit % BITS_PER_LONG),
				  __ATOMIC_RELAXED);
	else
		__atomic_fetch_and(&map[bit / BITS_PER_LONG], ~BIT(bit % BITS_PER_LONG),
				   __ATOMIC_RELAXED);
}

static inline bool test_and_set_bit(unsigned long bit, unsigned long *map)
{
	return __atomic_fetch_or(&map[bit / BITS_PER_LONG], BIT(bit % BITS_PER_LONG),
				 __ATOMIC_SEQ_CST) &
	       BIT(bit % BITS_PER_LONG);
}

static inline bool test_and_clear_bit(unsigned long bit, unsigned long *map)
{
	return __atomic_fetch_and(&map[bit / BITS_PER_LONG], ~BIT(bit % BITS_PER_LONG),
				  __ATOMIC_SEQ_CST) &
	       BIT(bit % BITS_PER_LONG);
}

static inline bool test_bit(unsigned long bit, const unsigned long *map)
{
	return READ_ONCE(map[bit / BITS_PER_LONG]) & BIT(bit % BITS_PER_LONG);
}

static inline char *skip_spaces(const char *text)
{
	while (isspace((unsigned char)*text))
		text++;
	return (char *)text;
}

static inline const void *memchr_inv(const void *memory, int byte, size_t size)
{
	for (const u8 *p = memory; size--; p++)
		if (*p != byte)
			return p;
	return NULL;
}

static inline void sort(void *base, size_t count, size_t size,
			int (*compare)(const void *, const void *), void *unused)
{
	qsort(base, count, size, compare);
}

typedef struct { int value; } atomic_t;

#define atomic_read(a)		READ_ONCE((a)->value)
#define atomic_read_acquire(a)	__atomic_load_n(&(a)->value, __ATOMIC_ACQUIRE)
#define atomic_set(a, n)	WRITE_ONCE((a)->value, n)
#define atomic_add_return(n, a)	__atomic_add_fetch(&(a)->value, n, __ATOMIC_SEQ_CST)
#define atomic_add(n, v)	((void)atomic_add_return(n, v))
#define atomic_sub(n, a)	((void)atomic_add_return(-(int)(n), a))
#define atomic_sub_and_test(n, a) (!atomic_add_return(-(int)(n), a))
#define atomic_inc_return(a)	atomic_add_return(1, a)
#define atomic_inc(a)		((void)atomic_add_return(1, a))
#define atomic_dec(a)		atomic_sub(1, a)
#define atomic_dec_and_test(a)	(!atomic_add_return(-1, a))

typedef struct { s64 value; } atomic64_t;

#define atomic64_read(a)		READ_ONCE((a)->value)
#define atomic64_set(a, n)		WRITE_ONCE((a)->value, n)
#define atomic64_read_acquire(a)	__atomic_load_n(&(a)->value, __ATOMIC_ACQUIRE)
#define atomic64_set_release(a, n)	__atomic_store_n(&(a)->value, n, __ATOMIC_RELEASE)
#define atomic64_add_return(n, a)	atomic_add_return(n, a)
#define atomic64_add(n, a)		((void)atomic_add_return(n, a))
#define atomic64_xchg(a, new)		__atomic_exchange_n(&(a)->value, new, __ATOMIC_SEQ_CST)
#define atomic64_cmpxchg(a, old, new)	__sync_val_compare_and_swap(&(a)->value, old, new)

typedef struct { unsigned int count; } seqcount_t;

#define seqcount_init(s)	((s)->count = 0)
#define raw_seqcount_begin(s)	(__atomic_load_n(&(s)->count, __ATOMIC_ACQUIRE) & ~1U)

static inline bool read_seqcount_retry(const seqcount_t *s, unsigned int start)
{
	__atomic_thread_fence(__ATOMIC_ACQUIRE);
	/* Not relaxed: with some compilers it could then pass an earlier cmpxchg. */
	return __atomic_load_n(&s->count, __ATOMIC_SEQ_CST) != start;
}

static inline void raw_write_seqcount_begin(seqcount_t *s)
{
	WRITE_ONCE(s->count, s->count + 1);
	__atomic_thread_fence(__ATOMIC_RELEASE);
}

static inline void raw_write_seqcount_end(seqcount_t *s)
{
	__atomic_store_n(&s->count, s->count + 1, __ATOMIC_RELEASE);
}

struct list_head {
	struct list_head *next, *prev;
};

static inline void INIT_LIST_HEAD(struct list_head *head)
{
	head->next = head;
	head->prev = head;
}

static inline bool list_empty(const struct list_head *head)
{
	return head->next == head;
}

static inline void list_add_tail(struct list_head *node, struct list_head *head)
{
	node->next = head;
	node->prev = head->prev;
	head->prev->next = node;
	head->prev = node;
}

static inline void list_del(struct list_head *node)
{
	node->prev->next = node->next;
	node->next->prev = node->prev;
}

static inline void list_del_init(struct list_head *node)
{
	list_del(node);
	INIT_LIST_HEAD(node);
}

static inline void list_move_tail(struct list_head *entry, struct list_head *head)
{
	list_del_init(entry);
	list_add_tail(entry, head);
}

static inline void list_splice_tail_init(struct list_head *from, struct list_head *to)
{
	if (list_empty(from))
		return;
	from->next->prev = to->prev;
	to->prev->next = from->next;
	from->prev->next = to;
	to->prev = from->prev;
	INIT_LIST_HEAD(from);
}

#define LIST_HEAD(name)	struct list_head name = { &(name), &(name) }
#define list_first_entry(head, type, member) container_of((head)->next, type, member)

#define list_for_each_entry(pos, head, member)					\
	for (struct list_head *at_ = (head)->next;				\
	     at_ != (head) && ((pos) = container_of(at_, typeof(*(pos)), member));	\
	     at_ = at_->next)

#define list_for_each_entry_safe(pos, following, head, member)			\
	for (struct list_head *at_ = (head)->next, *next_ = at_->next;		\
	     at_ != (head) && ((following) = (pos) = container_of(at_, typeof(*(pos)), member)); \
	     (void)(following), at_ = next_, next_ = at_->next)

#endif
