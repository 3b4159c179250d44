# SPDX-License-Identifier: GPL-2.0
# Draws the table of replays as SVG: a panel for each workload, and in it a bar for each cache.

NR > 1 {
	if (!($1 in bars))
		workloads[count++] = $1
	at = bars[$1]++
	cache[$1, at] = $2
	mean[$1, at] = $4
	if ($4 > longest[$1])
		longest[$1] = $4
	if (bars[$1] > most)
		most = bars[$1]
}

function panel(name, x, y,	i, width, colour) {
	printf "<text x='%d' y='%d' font-weight='bold'>%s</text>\n", x, y, name
	for (i = 0; i < bars[name]; i++) {
		width = 250 * mean[name, i] / longest[name]
		colour = cache[name, i] ~ /^reca/ ? "#0072b2" : cache[name, i] == "disk" ? "#4a5562" : "#b4bcc6"
		y += 20
		printf "<text x='%d' y='%d'>%s</text>", x, y, cache[name, i]
		printf "<rect x='%d' y='%d' width='%.1f' height='14' fill='%s'/>", x + 100, y - 12, width, colour
		printf "<text x='%.1f' y='%d'>%d</text>\n", x + 106 + width, y, mean[name, i]
	}
}

END {
	height = 20 * most + 40
	printf "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 880 %d' ", int((count + 1) / 2) * height + 50
	print "font-family='sans-serif' font-size='13' fill='#1c2530'>"
	print "<rect width='100%' height='100%' fill='#fff'/>"
	print "<text x='20' y='26' font-size='15'>Mean response in &#181;s on simulated disks. Shorter is better.</text>"
	for (n = 0; n < count; n++)
		panel(workloads[n], 20 + n % 2 * 440, 60 + int(n / 2) * height)
	print "</svg>"
}
