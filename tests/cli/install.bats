#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# What is installed, under DESTDIR. tests/debian has the real thing.
load common

top=$BATS_TEST_DIRNAME/../..

@test "install honours DESTDIR and PREFIX, and uninstall leaves no file" {
	make -s -C "$top" install DESTDIR="$PWD/a root" PREFIX=/opt/reca
	cd 'a root'
	opt/reca/sbin/eio_cli --help
	grep -F /opt/reca/bin/recactl etc/udev/rules.d/59-reca.rules etc/systemd/system/reca.service
	[[ -f usr/src/reca-$(recactl --version | cut -d' ' -f2)/dkms.conf ]]
	run -1 grep -rIE '@[A-Z]+DIR@' .

	mkdir etc/reca
	touch etc/reca/data.conf
	run -2 make -s -C "$top" uninstall DESTDIR="$PWD" PREFIX=/opt/reca
	[[ $output == *'recactl delete -c data'* && -x opt/reca/bin/recactl ]]
	rm etc/reca/data.conf
	make -s -C "$top" uninstall DESTDIR="$PWD" PREFIX=/opt/reca
	[[ -z $(find . ! -type d) ]]
}

@test "each file that an installed rule, unit or script names is installed too" {
	make -s -C "$top" install-tools DESTDIR="$PWD"
	{
		grep -rhoE '/usr/lib/reca/[a-z.-]+' lib usr/lib usr/share/initramfs-tools "$top"/debian/*.postinst
		grep -rhoE '/lib/udev/rules.d/[a-z0-9.-]+' usr/share/initramfs-tools
		grep -hoE '(\$here|\$\{0%/\*\})/[a-z][a-z.-]+' usr/lib/reca/* | sed 's|.*/|/usr/lib/reca/|'
		grep -rhoE 'reca[a-z-]*\.service' lib | sed 's|^|/lib/systemd/system/|'
	} | sort -u >named
	grep /lvm-prepend.awk named
	while read -r file; do ls ".$file"; done <named
	ls -L lib/systemd/system/{sysinit.target.wants/reca{,-network}.service,paths.target.wants/reca-changed.path}
	ls -L lib/systemd/system/{timers.target.wants/reca-scrub.timer,reca-scrub.service}
	[[ -f lib/udev/rules.d/63-reca.rules && -f usr/share/reca/magic && -x usr/lib/reca/after-install ]]
}

# unit NAME LINE...: a stand-in that starts at boot, ordered as Debian's own is.
unit() {
	printf '%s\n' '[Unit]' DefaultDependencies=no "${@:2}" '[Service]' ExecStart=/bin/true >"units/$1"
	ln -s "../$1" units/sysinit.target.wants
}

# ordered FIRST SECOND: systemd finds a cycle when it is asked for the opposite.
ordered() {
	unit opposite.service "After=$2" "Before=$1" "Wants=$1 $2"
	run systemd-analyze verify --man=no multi-user.target
	rm units/{,sysinit.target.wants/}opposite.service
	[[ $output == *'ordering cycle'* ]]
}

@test "the units make no cycle, and stop caches after network filesystems but before iSCSI and the network" {
	make -s -C "$top" install-tools PREFIX="$PWD" UNITDIR="$PWD/units" UDEVDIR="$PWD/rules" \
		INITRAMFSDIR="$PWD/initramfs" DRACUTDIR="$PWD/dracut"
	export SYSTEMD_UNIT_PATH=$PWD/units:/lib/systemd/system
	unit networking.service After=local-fs.target 'Before=network.target network-online.target' \
		Wants=network.target
	unit iscsid.service 'After=network.target network-online.target' Before=remote-fs-pre.target
	unit open-iscsi.service 'After=network-online.target iscsid.service' Before=remote-fs-pre.target
	unit nbd@nbd0.service After=network-online.target
	run -0 systemd-analyze verify --man=no multi-user.target units/reca*.{service,path,timer}
	[[ $output != *cycle* && $output != *reca* ]]

	for below in network.target open-iscsi.service nbd@nbd0.service; do
		ordered $below reca-network.service
	done
	ordered reca-network.service remote-fs-pre.target
	ordered reca.service local-fs-pre.target
}

@test "the version is the same everywhere" {
	version=$(recactl --version | cut -d' ' -f2)
	grep -x "PACKAGE_VERSION=\"$version\"" "$top/dkms.conf"
	grep -x "Version: *$version" "$top/rpm/reca.spec"
	[[ $(head -n 1 "$top/debian/changelog") == "reca ($version) "* ]]
}

@test "the man page has every command and option" {
	mandoc -T ascii "$top/Documentation/recactl.8" | sed 's/.\x08//g' >page
	for command in $(recactl --help | sed -n '/^Commands:/,/^$/s/^  \([a-z]*\) .*/\1/p'); do
		grep -E "^ +$command " page
		for option in $(recactl "$command" --help | sed -n '/^Options:/,/^$/p' | grep -oE -- ' --[a-z-]+'); do
			grep -qE -- "$option([^a-z-]|$)" page
		done
	done
}

# completes WORD...: the last is the one being typed.
completes() {
	# shellcheck disable=SC2034
	local COMP_WORDS=(recactl "$@") COMP_CWORD=$# COMPREPLY
	_recactl recactl "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"
	echo "${COMPREPLY[*]}"
}

@test "bash completes commands, options, caches and values" {
	# shellcheck source=../../data/completion.bash
	. "$top/data/completion.bash"
	record host-a
	[[ $(completes st) == 'start stop' ]]
	[[ $(completes info --) == '--cache --verbose --json --prometheus --help' ]]
	[[ $(completes en) == ensure && $(completes ensure --d) == '--disk --dry-run' && $(completes ensure --share h) == host-a ]]
	[[ $(completes ado) == adopt && $(completes adv) == advise && $(completes adopt --k) == --keep-dirty && $(completes health -c h) == host-a ]]
	[[ $(completes sc) == scrub && $(completes scrub --) == '--cache --all --json --help' ]]
	[[ $(completes stop -c host) == host-a ]]
	[[ $(completes edit -m w) == 'wb wt' ]]
	[[ $(completes edit -p lr) == 'lru lrfu' ]]
	[[ $(completes classes l) == 'load learn' ]]
	[[ $(completes tier '') == 'create adopt migrate' ]]
	[[ $(completes tier create -b 4) == '4K 4M' && $(completes edit -b 4) == 4K ]]
	[[ $(completes create --ram-policy '') == 'adaptive ef wed' ]]
	[[ $(completes edit --flush '') == 'one both' ]]
	[[ $(completes simulate -p r) == 'rand rnn' ]]
	[[ $(completes record --) == '--cache --output --seconds --requests --help' ]]
	[[ -z $(completes record -o '') && -z $(completes attach --read-ssd '') ]]
}

@test "eio_cli edits a record, turns 2048 into 4096, and refuses what it does not know" {
	ln -s "$top/cli/recactl" eio_cli
	record host-a
	run -0 ./eio_cli edit -c host-a -m ro -p fifo -b 2048
	[[ $output == *'in place of 2048'* ]]
	[[ $(field host-a '.settings | join(" ")') == 'ro fifo 4096' ]]
	./eio_cli info | grep ^host-a
	run -2 ./eio_cli notify
	run -2 ./eio_cli create -c host-b -x
	run -2 ./eio_cli create -c host-b -d disk
}

@test "metrics of a stopped cache say so, and nothing else" {
	record host-a
	[[ $(recactl info --prometheus | grep -v '^#' | grep -v ' 0$') == \
		'reca_state{cache="host-a",state="stopped"} 1' ]]
}
