# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2154
load machine

@test "packages: they install on a fresh machine, and lintian finds no error" {
	new_machine
	install_packages
	inside dkms status | grep '^reca/.*: installed'
	lintian --fail-on error --allow-root "$build"/deb/*.changes
}

@test "packages: a cache lives through a reboot, a power cut, new names and a second kernel" {
	lifecycle
}

@test "packages: a pair and a tiered volume come up after a power cut, and the daemon's unit advises" {
	install_rnn
	step create_layouts_then_lose_power
	disks='spare hdd ssd:nvme' step find_layouts_then_delete
}

@test "packages: neither can be removed while a cache is recorded, and then both can" {
	touch "$root/etc/reca/data.conf"
	for package in reca-dkms reca-tools; do
		run -1 inside dpkg --remove $package
		[[ $output == *'recactl delete -c data'* ]]
	done
	inside sh -c 'modinfo -k $(ls /lib/modules | head -n 1) reca && recactl --version'
	rm "$root/etc/reca/data.conf"
	inside dpkg --purge reca-{rnn,dkms,tools}
	[[ -z $(find "$root/usr" -name 'reca' -o -name 'reca[.c-]*') ]]
}
