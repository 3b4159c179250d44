# SPDX-License-Identifier: GPL-2.0
# Copies a configuration file of LVM's, with `patterns` at the head of the list named `key`.

# The length of the string, comment, word or single character with which `text` starts.
function token_length(text) {
	if (match(text, /^"([^"\\]|\\.)*"/) || match(text, /^'[^']*'/) || match(text, /^#.*/) ||
	    match(text, /^[A-Za-z0-9_\/]+/))
		return RLENGTH
	return 1
}

function rewrite(token,    is_value) {
	if (token ~ /^[ \t\r#]/)
		return token
	is_value = last == "=" && (before_last == key || before_last == "devices/" key)
	before_last = last
	last = token
	if (!is_value)
		return token
	return token == "[" ? "[" patterns : "[" patterns " " token " ]"
}

/^[ \t]*#/ {
	print
	next
}

{
	line = ""
	for (rest = $0; rest != ""; rest = substr(rest, size + 1)) {
		size = token_length(rest)
		line = line rewrite(substr(rest, 1, size))
	}
	print line
}
