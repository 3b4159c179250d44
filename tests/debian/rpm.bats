# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2154
# The RPMs, on a Debian machine that boots through dracut as their own systems do.
load machine

# The machine's own packages meet the dependencies, which rpm cannot know.
in_rpm() {
	unshare --mount sh -ec 'mount -t proc proc "$0/proc"; exec rpm --root "$0" --nodeps "$@"' "$root" "$@"
}

@test "rpm: rpmlint finds nothing in the packages" {
	"$top/scripts/build-rpms"
	rpmlint --strict --rpmlintrc "$top/rpm/reca.rpmlintrc" "$build"/rpm/*.rpm
	rpm -qlp "$build"/rpm/reca-{tools,rnn}-*.rpm >"$machine/files.list"
	for program in recactl eio_cli reca-advise reca-train; do
		grep "/man./$program\..\.gz$" "$machine/files.list"
	done
}

@test "rpm: they install on a fresh machine, and DKMS builds the module" {
	new_machine
	cp "$root"/boot/initrd.img-* "$machine/rescue.initrd"
	inside apt-get install -y dkms libarchive13 libjson-c5 libopenblas0
	install_dracut
	in_rpm --install --force-debian "$build"/rpm/reca-{dkms,tools,rnn}-*.rpm
	inside dkms status | grep '^reca/.*: installed'
	inside reca-advise --help
}

@test "rpm: dracut boots the root filesystem from a write-back cache, after a power cut too" {
	rm "$machine"/{hdd,ssd}.img
	truncate -s 4G "$machine/hdd.img"
	truncate -s 512M "$machine/ssd.img"
	mkfs.ext4 -q -U "$uuid" -d "$root" "$machine/hdd.img"
	disks='hdd ssd:nvme' initrd=$machine/rescue.initrd step cache_the_root
	for function in run_on_it_then_lose_power run_on_it_again; do
		disks='spare hdd ssd:nvme' root_option=root=UUID=$uuid step $function
	done
	"$root/usr/bin/recactl" check -s "$machine/ssd.img" | grep 'stopped in order'
}

@test "rpm: dracut waits for a late SSD, and leaves the bare disk alone meanwhile" {
	inside dracut --quiet --include "$top/tests/debian/late-ssd" /usr/lib/dracut/hooks/initqueue/settled/50-late.sh \
		/tmp/late.initrd "$(basename "$root"/lib/modules/*)"
	disks='hdd ssd:nvme' initrd=$root/tmp/late.initrd root_option=root=UUID=$uuid \
		options='modprobe.blacklist=nvme systemd.journald.forward_to_console' step run_on_it_late
	grep -A 1000 'waits for its SSD' "$machine/console.log" | grep 'the late SSD arrives'
}

@test "rpm: neither can be removed while a cache is recorded, and then all can" {
	for package in reca-dkms reca-tools; do
		run ! in_rpm --erase $package
		[[ $output == *'recactl delete -c data'* ]]
	done
	inside sh -c 'modinfo -k $(ls /lib/modules) reca && recactl --version'
	rm "$root/etc/reca/data.conf"
	in_rpm --erase reca-{rnn,dkms,tools}
	[[ -z $(find "$root/usr" -name '*reca' -o -name 'reca[.c-]*') ]]
}
