# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2154
load machine

@test "clone: the README's commands install it on a fresh machine" {
	new_machine
	install_from_clone
	inside dkms status | grep '^reca/.*: installed'
}

@test "clone: a cache lives through a reboot, a power cut, new names and a second kernel" {
	lifecycle
}

@test "clone: make uninstall leaves nothing" {
	inside make -C /root/reca uninstall
	[[ -z $(find "$root/usr" -name 'reca' -o -name 'reca[.c-]*') ]]
}
