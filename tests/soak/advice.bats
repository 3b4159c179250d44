# SPDX-License-Identifier: GPL-2.0
# Records in one guest, trains on the host, where that is quick, and advises in another guest.

setup_file() {
	export top=$BATS_TEST_DIRNAME/../.. out=$BATS_FILE_TMPDIR/out
	make -s -C "$top" rnn
}

guest() {
	set -o pipefail
	"$top/tests/vm/boot" -k "${KERNELS##* }" -o "$out" "$@"
}

@test "advice: a model trained on a recording keeps what is read once off the SSD" {
	guest -t bats -f '^record' tests/soak/advice/guest.bats
	"$top/rnn/reca-train" -o "$out/model" --size 8M "$out/trace"
	cp "$top/rnn/reca-advise" "$out"
	guest -t bats -f '^steer' tests/soak/advice/guest.bats | sed -n "s/^# /# /p" >&3
}

@test "advice: the daemon, living on its own cache, is stopped and killed under verified load" {
	guest bats -f '^trouble' tests/soak/advice/guest.bats
}
