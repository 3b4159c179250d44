# SPDX-License-Identifier: GPL-2.0
# ensure, adopt and health. make soak has the rest, in tests/soak/vm/{ensure,adopt}.bats.

. "$BATS_TEST_DIRNAME/fleet.bash"

@test "fleet: a cache is ensured, adopted with its dirty data after a reinstall, and checked" {
	local wanted=(-c data -d "$hdd" -s "$ssd" -m wb --set idle_clean_seconds=0)
	disks 32M 8M
	converges "${wanted[@]}"
	blkio $dev write 1M 1M 1 flush
	health_is 0 'data_dirty_bytes=1048576B'
	recactl stop -c data
	stopped_dirty data $M
	rm /etc/reca/data.conf
	refused 1 'recactl adopt' recactl ensure "${wanted[@]}" --force
	refused 1 'nothing shows whether' recactl adopt -d $hdd -s $ssd
	recactl adopt -d $hdd -s $ssd -m wb --set idle_clean_seconds=0 --keep-dirty
	ensures unchanged "${wanted[@]}"
	blkio $dev read 1M 1M 1
	ensures changed -c data --absent
	blkio $hdd read 1M 1M 1
}
