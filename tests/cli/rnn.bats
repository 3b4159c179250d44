#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# reca-train and reca-advise, on made-up traces. tests/vm has the daemon at work.
load common

top=$BATS_TEST_DIRNAME/../..
shared=$BATS_FILE_TMPDIR

# lookups COUNT [START]: a loop over 600 pages, drowned in 16 KiB reads that never come again.
# A request takes 10 ms, from START seconds on.
lookups() {
	awk -v count="$1" -v start="${2-0}" 'BEGIN { for (i = 0; i < count; i++) {
		again = rand() < 0.5
		printf "0,R,%.0f,%d,%.0f\n", (again ? hot++ % 600 * 7919 % 99991 : 1e5 + i * 7919) * 4096,
			again ? 4096 : 16384, start * 1e6 + i * 1e4 } }'
}

# logging COUNT [START]: sequential writes.
logging() {
	awk -v count="$1" -v start="${2-0}" 'BEGIN { for (i = 0; i < count; i++)
		printf "0,W,%.0f,8192,%.0f\n", i * 8192, start * 1e6 + i * 1e4 }'
}

# pairs COUNT 1|0: scattered reads. With 1, the next but one after a read of 8 KiB lies 240 KiB beyond it.
pairs() {
	awk -v count="$1" -v near="$2" 'BEGIN { for (i = 0; i < count; i++) {
		at[i] = near && leads[i - 2] ? at[i - 2] + 60 : int(rand() * 1e8)
		leads[i] = !leads[i - 2] && rand() < 0.25
		printf "0,R,%.0f,%d,%.0f\n", at[i] * 4096, leads[i] ? 8192 : 4096, i * 1e3 } }'
}

# pages PAGE...: a read of each.
pages() {
	printf '%s\n' "$@" | awk '{ printf "0,R,%d,4096,%d\n", $1 * 4096, NR }'
}

# verdicts SIZE MODEL: on the trace on standard input, a letter each: ignore, soon, mean or late.
verdicts() {
	reca-advise --events - | reca-advise --pipe --cache-bytes "$1" --model "$2" |
		od -An -v -w16 -tu1 | awk '{ printf "%s", substr("isml", $9 + 1, 1) }'
}

# matches_torch REPORT
matches_torch() {
	awk '/matches torch within/ { ok = $NF > 0 && $NF < 1e-4 } END { exit !ok }' "$1"
}

# altered OFFSET HEX [seal]: the model with these bytes in it, and perhaps a checksum to fit.
altered() {
	/usr/bin/python3 - "$shared/model" "$@" >altered <<-'EOF'
		import sys, zlib
		data = bytearray(open(sys.argv[1], "rb").read())
		at, new = int(sys.argv[2]), bytes.fromhex(sys.argv[3])
		data[at:at + len(new)] = new
		if sys.argv[4:]:
		    data[12:16] = zlib.crc32(data[16:]).to_bytes(4, "little")
		sys.stdout.buffer.write(data)
	EOF
}

rejects_model() {
	fails 1 "$1" reca-advise --pipe --cache-bytes 4M --model "${2-altered}" </dev/null
}

setup_file() {
	cd "$shared" || return
	lookups 16000 >lookups.csv
	logging 4000 >log
	"$top/rnn/reca-train" -o model --size 4M --steps 120 writer=log lookups.csv >report
}

@test "reca-advise matches torch, with one layer or three" {
	matches_torch "$shared/report"
	reca-train -o deep --layers 3 --units 37 --steps 5 --held-back 0% "$shared/lookups.csv" >report
	matches_torch report
}

@test "a request takes under 0.1 ms" {
	reca-advise --events "$shared/lookups.csv" >events
	TIMEFORMAT='%U %S'
	{ time reca-advise --pipe --cache-bytes 4M --model "$shared/model" <events >hints 2>log; } 2>seconds
	[[ $(stat -c %s hints) == $((16000 * 16)) ]]
	awk '{ exit !($1 + $2 < 16000 * 0.0001) }' seconds
}

@test "the seed and the training part alone decide the model" {
	lookups 1000 >a
	{ head -n 500 a; logging 500 5; } >b
	reca-train -o a.model --size 1M --steps 3 x=a
	reca-train -o b.model --size 1M --steps 3 x=b
	reca-train -o c.model --size 1M --steps 3 x=a --seed 2
	cmp a.model b.model
	run -1 cmp a.model c.model
}

@test "workloads are told apart, at once and then each minute, and the network is swapped" {
	grep -x 'classifier, held back: 100.0% of 100 windows' "$shared/report"
	{ logging 3000; lookups 15000 30; logging 2000 180; } | verdicts 4M "$shared/model" >advice 2>log
	[[ $(grep -oE "[0-9]+ the workload is '[a-z]+'" log | cut -d' ' -f1,5 | xargs) == \
		'1000 writer 7000 lookups 19000 writer' ]]
	# The writer's network has never seen anything worth keeping.
	(($(cut -c 5001-6000 advice | tr -d 'i\n' | wc -c) < 50))
	(($(cut -c 8001-9000 advice | tr -d 'i\n' | wc -c) > 400))
}

@test "the oracle keeps what is of most benefit, and says for how long" {
	# With room for two pages, 1 stays for one request and 2 for three. 3 never comes again.
	[[ $(pages 1 1 2 3 4 2 | verdicts 8K oracle) == simiii ]]
	# 1 stays for 12 requests, which is over five cache sizes, then for 6.
	[[ $(pages 1 {11..15} 1 {21..25} 1 | verdicts 8K oracle) == liiiiimiiiiii ]]
	# Three pages want the room, and 1 is needed last.
	[[ $(pages 1 2 3 3 2 1 | verdicts 8K oracle) == imsiii ]]
	# Beyond the horizon.
	[[ $(pages 1 {11..20} 1 | verdicts 8K oracle) == iiiiiiiiiiii ]]
	# A page that is used more often wins, though the other is needed first.
	[[ $(pages 1 2 3 4 5 5 4 3 2 1 | verdicts 16K oracle) == immssiiiii ]]
	[[ $(pages 1 2 3 4 5 5 4 3 2 1 1 1 | verdicts 16K oracle) == mimssiiiissi ]]
}

@test "in the simulator, a model beats lru on a pattern that can be learned" {
	for model in "$shared/model" oracle; do
		recactl simulate "$shared/lookups.csv" --size 4M --warmup 50% --no-optimum -m wb -b 4K \
			-p lru,rnn --model "$model" --json >result
		jq -e '.runs[1:] as [$lru, $rnn] | $lru.hit_ratio < 0.1 and $rnn.hit_ratio > 0.45 and
			$rnn.ssd_written_bytes < $lru.ssd_written_bytes / 4' result
	done
}

@test "the oracle fetches as far as will be read, and keeps what comes again" {
	# Page 10 is followed by 30, and 5000 by nothing. Only 9000 comes again, once the buffer has let it go.
	{ pages 10 30 5000 9000 $(seq 20000 1100 500000) 9000; } | reca-advise --events - |
		reca-advise --pipe --cache-bytes 64M --model oracle | od -An -N64 -w16 -tu1 >hints
	[[ $(awk '{ print $14, $15 + 256 * $16 }' hints | xargs) == '1 20 1 0 1 0 2 0' ]]
}

@test "in the simulator, the oracle's windows beat auto's" {
	pairs 8000 1 >pairs.csv
	figure '.[1:] as [$auto, $rnn] | $rnn.mean_us < 0.85 * $auto.mean_us and $rnn.overruled == 0' \
		pairs.csv --size 4M --warmup 50% --no-optimum -m auto-wb -p auto,rnn --model oracle
}

@test "in the simulator, the guard drops an adviser that always fetches 4 MiB" {
	pairs 8000 0 >lone.csv
	cat >reca-advise <<-'EOF'
		#!/usr/bin/python3
		import struct, sys
		sys.stdout.buffer.write(b"".join(struct.pack("=QB4xBH", n + 1, 1, 4, 1024) for n in range(8000)))
	EOF
	chmod +x reca-advise
	PATH=$PWD:$PATH figure '.[1:] as [$auto, $rnn] | $rnn.mean_us < 1.02 * $auto.mean_us and $rnn.overruled > 7900' \
		lone.csv --size 4M --no-optimum -m auto-wb -p auto,rnn --model oracle
}

@test "a model of version 1 gives verdicts alone, and still beats lru" {
	reca-advise --events "$shared/lookups.csv" |
		reca-advise --pipe --cache-bytes 4M --model "$top/tests/images/version-1.model" >hints
	[[ $(od -An -v -w16 -tu1 hints | awk '{ print $14 + $15 + $16 }' | uniq -c | xargs) == '16000 0' ]]
	figure '.[1:] as [$lru, $rnn] | $lru.hit_ratio < 0.1 and $rnn.hit_ratio > 0.45' "$shared/lookups.csv" \
		--size 4M --warmup 50% --no-optimum -m wb -b 4K -p lru,rnn --model "$top/tests/images/version-1.model"
}

@test "reads that are advised against and share pages take no longer than on the bare disk" {
	awk 'BEGIN { for (i = 0; i < 3000; i++)
		printf "0,R,%.0f,65536,%d\n", int(i / 30) * 2^24 + i % 30 * 65536 + 512, i }' >trace
	figure '.[1] | .ssd_written_bytes == 0 and .speedup > 0.97' trace --size 4M --warmup 50% \
		--no-optimum -m wt -b 4K -p rnn --model oracle
}

@test "a damaged, short, newer or senseless model is refused" {
	rejects_model 'No such file' absent
	rejects_model 'not a regular file' .
	rejects_model 'not a model' "$shared/log"
	head -c 20 "$shared/model" >altered && rejects_model 'cut short'
	head -c -1 "$shared/model" >altered && rejects_model 'cut short'
	cat "$shared/model" "$shared/log" >altered && rejects_model 'too long'
	altered 5000 01020304 && rejects_model 'checksum'
	altered 8 03 && rejects_model 'version 3, is newer'
	altered 8 00 && rejects_model 'version 0, is older'
	altered 8 01 && rejects_model 'inputs'
	altered 20 21 seal && rejects_model '33 workload types'
	altered 28 05 seal && rejects_model '5 layers'
	altered 32 0102 seal && rejects_model '513 units'
	altered 20 01 seal && rejects_model '2 outputs'
	altered 40 0000c07f seal && rejects_model 'a weight is nan'
	altered 40 0000807f seal && rejects_model 'a weight is inf'
	fails 1 'a weight is inf' reca-advise -c host-a --model altered
	refuses 1 'a weight is inf' simulate "$shared/log" -p rnn --model altered
}

@test "reca-advise refuses bad options and bad events" {
	fails 2 'name a cache' reca-advise
	fails 2 '--cache needs --model' reca-advise -c host-a
	fails 2 '--pipe needs --cache-bytes' reca-advise --pipe --model oracle
	fails 2 '--pipe does not go with --cache' reca-advise -c host-a --pipe --model oracle
	fails 2 "bad --cache '../x'" reca-advise -c ../x --model oracle
	fails 2 "bad --cache-bytes '1'" reca-advise --pipe --cache-bytes 1 --model oracle
	fails 2 "bad --size 'big'" reca-advise --examples "$shared/log" --size big --held-back 50%
	fails 1 'not running' reca-advise -c host-a --model "$shared/model"
	pages 1 2 | reca-advise --events - >events
	head -c 50 events | fails 1 'event 2 on standard input: it is cut short' \
		reca-advise --pipe --cache-bytes 1M --model oracle
	fails 1 'event 1 on standard input' reca-advise --pipe --cache-bytes 1M --model oracle <"$shared/log"
	run -1 sh -c 'reca-advise --pipe --cache-bytes 1M --model oracle <events >/dev/full'
	[[ $output == *'No space left'* ]]
}

@test "reca-train refuses bad options and traces, and leaves the old model alone" {
	echo old >model
	pages {1..50} >short
	fails 2 'required: -o' reca-train short
	fails 2 "'513' is not from 1 to 512" reca-train -o model --units 513 short
	fails 2 "'100%' is not from 0% to 90%" reca-train -o model --held-back 100% short
	fails 2 "bad type 'a b'" reca-train -o model 'a b=short'
	fails 1 'has 25 reads and writes' reca-train -o model short
	fails 1 'cannot write absent/model' reca-train -o absent/model short
	[[ $(<model) == old && -z $(find . -name '.reca-train*') ]]
}

@test "what is installed trains as its options say, and uninstall leaves no file" {
	make -s -C "$top" install-rnn DESTDIR="$PWD/root" PREFIX=/opt/reca
	grep -F 'ExecStart=/opt/reca/bin/reca-advise -c %i' root/etc/systemd/system/reca-advise@.service
	PATH=/usr/bin root/opt/reca/bin/reca-train -o model --steps 30 --no-addresses --admit 0% \
		"$shared/log" "$shared/lookups.csv"
	[[ $(logging 500 | verdicts 4M model | tr -s s) == s ]]
	# In the classifier's first row, the five weights on the address are zero, and the next is not.
	cmp -n 20 -i 40:0 model /dev/zero
	run -1 cmp -n 24 -i 40:0 model /dev/zero
	make -s -C "$top" uninstall DESTDIR="$PWD/root" PREFIX=/opt/reca
	[[ -z $(find root ! -type d) ]]
}
