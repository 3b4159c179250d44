# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2154
load machine

@test "packages: they install on a fresh machine, and lintian finds no error" {
	new_machine
	install_packages
	inside dkms status | grep '^reca/.*: installed'
	lintian --fail-on error --allow-root "$build"/deb/*.changes
}

# copy_headers RELEASE: a kernel that has only headers, which are those of 6.1.
copy_headers() {
	local copy=/usr/src/copy-$1
	cp -al "$root"/usr/src/linux-headers-6.1.*-amd64 "$root$copy"
	cp -al "$root"/usr/src/linux-headers-6.1.*-common "$root$copy-common"
	sed -i "s|/usr/src/.*-common|$copy-common|" "$root$copy/Makefile"
	mkdir "$root/lib/modules/$1"
	ln -s "$copy" "$root/lib/modules/$1/build"
}

@test "packages: DKMS skips a kernel for what it lacks and not for its number, and the upgrade goes on" {
	copy_headers 6.99.0
	sed -i s/bio_init_clone/bio_init_twin/ "$root/usr/src/copy-6.99.0-common/include/linux/bio.h"
	run -0 inside run-parts --exit-on-error --arg=6.99.0 /etc/kernel/header_postinst.d
	[[ $output == *'reca: skipping Linux 6.99.0'*bio_init_clone* ]]
	# The package's own script takes this status for a skip.
	run -77 inside dkms build "reca/$(basename "$root"/var/lib/dkms/reca/[0-9]*)" -k 6.99.0

	copy_headers 5.14.0
	sed -i 's/CODE .*/CODE 331264/; s/MAJOR .*/MAJOR 5/; s/PATCHLEVEL .*/PATCHLEVEL 14/' \
		"$root/usr/src/copy-5.14.0/include/generated/uapi/linux/version.h"
	inside sh -c '/usr/src/reca-*/driver/linux/probes/verdict /lib/modules/5.14.0/build /tmp/memo'
	[[ -f $root/tmp/memo ]]
	rm -r "$root"/lib/modules/{5.14.0,6.99.0} "$root"/usr/src/copy-*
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
