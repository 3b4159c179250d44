# SPDX-License-Identifier: GPL-2.0
# Builds the last release of format version 1 from the history, and runs it beside this one in a guest.

RELEASE=b72185b

@test "upgrade: what the release made opens whole, and each recactl works with the other's module" {
	local top=$BATS_TEST_DIRNAME/../.. kernel=${KERNELS##* } out=$BATS_TEST_TMPDIR/out old
	git -C "$top" cat-file -e "$RELEASE^{commit}" || skip "this checkout lacks $RELEASE"
	old=$top/build/release-$RELEASE
	if [[ ! -x $old/cli/recactl ]]; then
		mkdir -p "$old"
		git -C "$top" archive $RELEASE cli driver | tar -x -C "$old"
		make -s -j"$(nproc)" -C "$old/cli"
	fi
	mkdir -p "$out/old"
	cp "$old/cli/recactl" "$out/old"
	"$top/scripts/build-module" "$kernel" "$old/driver" "$out/old"
	"$top/tests/vm/boot" -k "$kernel" -o "$out" -t bats --print-output-on-failure tests/soak/upgrade/guest.bats
}
