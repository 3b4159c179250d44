# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2086,SC2154
# The guest's side of tests/soak/fleet.bats.

# shellcheck source=../../vm/pool.bash
. "$BATS_TEST_DIRNAME/../../vm/pool.bash"

# play CHANGED [OPTION...]: so many of the caches are reported as changed.
play() {
	LC_ALL=C.UTF-8 HOME=/tmp ANSIBLE_ROLES_PATH=/src/data/ansible/roles ANSIBLE_PIPELINING=1 \
		ansible-playbook -i localhost, -c local -e ansible_python_interpreter=/usr/bin/python3 \
		"${@:2}" /src/tests/soak/fleet/site.yml </dev/null >/tmp/played 2>&1 || fail "$(</tmp/played)"
	compare "the changes in $(</tmp/played)" "$(grep -c '^changed:' /tmp/played)" -eq "$1"
}

@test "role: check mode changes nothing, the first run all, and the second nothing" {
	local name
	for name in a b bare old; do add_disk hd$name hdd 32M; done
	for name in ssd second; do add_disk $name ssd 8M; done
	add_disk spare ssd 8M
	recactl create -c old -d /dev/hdold -s /dev/spare
	play 4 --check
	compare records "$(ls /etc/reca)" = old.conf
	play 4
	[[ ! -e $caches/old ]]
	has a read_ssd = second
	has a line_size has 8192
	has a trim = 0
	has a keeps_clean = 1
	has b limit = 50%
	has b pool/disks = 2
	has bare state = detached
	stat -c '%i %y' /etc/reca/* >/tmp/before
	play 0
	grep 'changed=0 .*failed=0' /tmp/played
	stat -c '%i %y' /etc/reca/* | cmp - /tmp/before
	recactl info --prometheus >/out/metrics
}
