// SPDX-License-Identifier: GPL-2.0
/* Devices, each with a thread that completes its transfers in any order. */
#include "rig.h"

#define MAX_IN_FLIGHT	4096

struct flight {
	struct reca_io *io;
	struct reca_transfer t;
};

/* In the order of enum reca_dev, and then a pool's further disks. */
static struct device {
	pthread_t thread;
	pthread_mutex_t lock;	/* protects the flights */
	struct flight flights[MAX_IN_FLIGHT];
	u32 count;
	u8 data[DISK_SECTORS << SECTOR_SHIFT];
} devices[RECA_NR_DEVS + NR_DISKS - 1];

static u32 nr_devices;
static bool devices_done;

static void move_data(const struct reca_transfer *t, u8 *memory)
{
	u8 *data = t->buf ? t->buf->data : container_of(t->req, struct call, req)->data;
	size_t bytes = (size_t)t->sectors << SECTOR_SHIFT;

	data += (size_t)t->offset << SECTOR_SHIFT;
	memory += t->sector << SECTOR_SHIFT;
	if (t->op == RECA_READ)
		memcpy(data, memory, bytes);
	else if (t->op == RECA_WRITE)
		memcpy(memory, data, bytes);
	else
		memset(memory, 0, bytes);
}

void reca_env_copy(struct reca_env *unused, const struct reca_transfer *t, struct reca_buf *memory)
{
	move_data(t, memory->data);
}

void reca_env_submit(struct reca_env *env, struct reca_io *io, const struct reca_transfer *t)
{
	struct device *device = t->dev == RECA_DISK ? READ_ONCE(env->disk) : &devices[t->dev];

	if (!device)
		errx(1, "a pool's set has sent a transfer to a disk");
	lockdep_assert_none_held();
	pthread_mutex_lock(&device->lock);
	if (device->count == MAX_IN_FLIGHT)
		errx(1, "too many transfers are in flight");
	device->flights[device->count++] = (struct flight){ io, *t };
	pthread_mutex_unlock(&device->lock);
}

/* Stands for a device and its interrupt. */
static void *serve(void *arg)
{
	struct device *device = arg;

	this_cpu = 11 + (device - devices);
	this_seed = seed + this_cpu;
	for (u32 naps = 0; !READ_ONCE(devices_done);) {
		struct flight f = {};

		pthread_mutex_lock(&device->lock);
		if (device->count) {
			struct flight *taken = &device->flights[below(device->count)];

			f = *taken;
			*taken = device->flights[--device->count];
		}
		pthread_mutex_unlock(&device->lock);
		naps = f.io ? 0 : naps + 1;
		if (!f.io) {
			nap(naps);
			continue;
		}
		if (f.t.op != RECA_FLUSH)
			move_data(&f.t, device->data);
		reca_io_complete(f.io, f.t.dev, 0);
	}
	return NULL;
}

struct device *disk_device(u32 index)
{
	return &devices[index ? RECA_NR_DEVS + index - 1 : RECA_DISK];
}

void put_spare_in_place(enum reca_dev dev)
{
	memcpy(devices[dev].data, devices[RECA_SPARE].data, sizeof(devices->data));
	memset(devices[RECA_SPARE].data, 0xee, sizeof(devices->data));
}

void start_devices(u32 nr_disks)
{
	nr_devices = RECA_NR_DEVS + nr_disks - 1;
	for (u32 i = 0; i < nr_devices; i++) {
		pthread_mutex_init(&devices[i].lock, NULL);
		pthread_create(&devices[i].thread, NULL, serve, &devices[i]);
	}
}

void stop_devices(void)
{
	WRITE_ONCE(devices_done, true);
	for (u32 i = 0; i < nr_devices; i++)
		pthread_join(devices[i].thread, NULL);
}
