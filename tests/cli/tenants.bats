#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# The tenants and pins of a stopped cache.
load common

tenants() {
	recactl tenant -c host-a --json | jq -r '.tenants[] | join(" ")'
}

@test "a tenant is recorded beside the record, changed in part, and removed without a trace" {
	record host-a
	recactl info --json >plain
	cp "$RECA_CONFIG_DIR/host-a.conf" conf
	recactl tenant -c host-a /sys/fs/cgroup/a.slice//db/ --limit '2 GiB'
	recactl tenant -c host-a 0::/a.slice/db --reserve 10%
	recactl tenant -c host-a /backup --bypass
	[[ $(tenants) == $'/a.slice/db 10% 2147483648 false\n/backup 0 100% true' ]]
	[[ $(field host-a '.tenants[1].cgroup') == /backup ]]
	recactl info -c host-a | grep -E '^/a.slice/db +reserve 10%, limit 2 GiB '
	recactl tenant -c host-a /backup --limit 5%
	recactl tenant -c host-a /a.slice/db --remove
	[[ $(tenants) == '/backup 0 5% false' ]]
	recactl tenant -c host-a /backup --remove
	recactl info --json | cmp - plain
	cmp conf "$RECA_CONFIG_DIR/host-a.conf"
	[[ $(ls -A "$RECA_CONFIG_DIR") == host-a.conf ]]
}

@test "a guest of libvirt is recorded without its number" {
	record host-a
	recactl tenant -c host-a '0::/machine.slice/machine-qemu\x2d12\x2dweb\x2d2.scope/libvirt/emulator' --bypass
	recactl tenant -c host-a /machine/qemu-3-db.libvirt-qemu/vcpu0 --limit 1%
	[[ $(tenants) == '/machine.slice/machine-qemu\x2d#\x2dweb\x2d2.scope 0 100% true
/machine/qemu-#-db.libvirt-qemu 0 1% false' ]]
	recactl tenant -c host-a /machine/qemu-44-db.libvirt-qemu --remove
	[[ $(tenants) != *db* ]]
	refuses 2 'single quotes' tenant -c host-a /machine.slice/machine-qemux2d1x2dweb.scope --bypass
}

@test "a bad tenant is refused, and changes nothing" {
	local tenant=(tenant -c host-a)
	refuses 1 "no cache named 'host-a'" "${tenant[@]}" /a --bypass
	record host-a
	recactl "${tenant[@]}" /a --reserve 60% --limit 70%
	for size in 101% 1.5% -1 % 1X 9000000T; do
		refuses 2 "bad --limit '$size'" "${tenant[@]}" /a --limit "$size"
	done
	for cgroup in a.service 4:blkio:/a /a/../b '/a b' /café "/$(printf %0255d 0)"; do
		refuses 2 'bad cgroup' "${tenant[@]}" "$cgroup" --bypass
	done
	refuses 2 'needs a cgroup' "${tenant[@]}" --bypass
	refuses 2 'needs --limit, --reserve, --bypass or --remove' "${tenant[@]}" /a
	refuses 2 'exclude' "${tenant[@]}" /a --bypass --limit 1G
	refuses 1 'more than its limit' "${tenant[@]}" /a --limit 50%
	refuses 1 'add up to 101.0%' "${tenant[@]}" /b --reserve 41%
	refuses 1 'is no tenant' "${tenant[@]}" /b --remove
	[[ $(tenants) == '/a 60% 70% false' ]]
	printf '[tenant]\ncgroup = /%d\n' {1..63} >"$RECA_CONFIG_DIR/host-a.tenants"
	refuses 1 'which is the limit' "${tenant[@]}" /b --bypass
	record host-b 'tiered = yes'
	refuses 1 'tiered volume' tenant -c host-b /a --bypass
}

@test "a broken file of tenants is named with its line, and is not overwritten" {
	local file=$RECA_CONFIG_DIR/host-a.tenants
	record host-a
	while IFS='|' read -r text cause; do
		printf '%b' "$text" >"$file"
		refuses 1 "host-a.tenants$cause" tenant -c host-a /b --bypass
		[[ $(<"$file") == "$(printf '%b' "$text")" ]]
	done <<-'EOF'
		limit = 1G|:1: 'limit' comes before any [tenant]
		[/a]|:1: expected [tenant]
		[tenant]\nlimit = 1G|: tenant 1 has no 'cgroup'
		[tenant]\ncgroup = /a\nlimit = lots|:3: expected a size
		[tenant]\ncgroup = /a\n[tenant]\ncgroup = /a/|:4: /a is a tenant twice
	EOF
	run -1 recactl info
	[[ $output == *host-a.tenants:4* && $output == *stopped* ]]
}

# pins PIN...
pins() {
	local IFS=,
	echo "{\"version\": 1, \"pins\": [$*]}" >"$RECA_CONFIG_DIR/host-a.pins"
}

@test "a stopped cache lists its pins and gives them up, but takes none" {
	local extents='"extents": [{"sector": 8, "sectors": 16}, {"sector": 800, "sectors": 8}]'
	record host-a
	pins '{"path": "/gone/a", '"$extents}" '{"path": "/gone/a", "offset": 0, "length": 4096, '"$extents}" \
		'{"path": "/gone/ab/c", '"$extents}"
	[[ $(field host-a '.pins[0]') == '{"path":"/gone/a","bytes":12288,"extents":2}' ]]
	recactl pin -c host-a | grep -E '^12 KiB +2 +- +/gone/a --range 0\+4096$'
	refuses 1 'is stopped' pin -c host-a /etc
	refuses 1 'is stopped' warm -c host-a /etc
	refuses 1 'matches no pin' unpin -c host-a /gone/a /gone/b
	recactl unpin -c host-a /gone/a --range 0+4K
	[[ $(field host-a '.pins | length') == 2 && $(stat -c %a "$RECA_CONFIG_DIR/host-a.pins") == 600 ]]
	recactl unpin -c host-a /gone/a
	[[ $(field host-a '[.pins[].path]') == '["/gone/ab/c"]' ]]
	recactl unpin -c host-a /
	[[ $(ls -A "$RECA_CONFIG_DIR") == host-a.conf ]]
}

@test "a bad range or a broken file of pins is refused" {
	record host-a
	for range in 1M 1M-2M +1M 0+0 1+x 8000000T+8000000T; do
		refuses 2 "bad --range '$range'" pin -c host-a /etc/passwd --range "$range"
	done
	refuses 2 'needs a file or a device' warm -c host-a --range 0+1M
	refuses 2 'take no path' pin -c host-a --refresh /etc
	refuses 2 'needs a path' unpin -c host-a
	pins '{"path": "/a", "extents": [{"sector": -8, "sectors": 8}]}'
	refuses 1 'host-a.pins: pin 1 has no valid list of extents' unpin -c host-a /
	pins '{"path": "a", "extents": []}'
	refuses 1 'pin 1 has no valid path' pin -c host-a
	pins '{"path": "/a", "ext'
	refuses 1 'this is not JSON' pin -c host-a
}
