# SPDX-License-Identifier: GPL-2.0
# From pahole's listing of MPTCP's private structures, a header with just the members that we touch.
# Each is put at the kernel's offset, and the compiler is made to confirm that.

BEGIN {
	wanted["mptcp_data_frag"] = "list data_seq data_len already_sent"
	wanted["mptcp_sock"] = "sk write_seq snd_nxt bytes_retrans snd_burst recovery_snd_nxt snd_una wnd_end " \
		"timer_ival flags recovery fully_established snd_data_fin_enable allow_infinite_fallback " \
		"csum_enabled in_accept_queue work conn_list rtx_queue first_pending sched allow_subflows? fallback_lock?"
	wanted["mptcp_subflow_context"] = "node token request_join request_bkup mp_capable mp_join backup stale " \
		"scheduled fully_established stale_count subflow_id idsn rel_write_seq tcp_sock conn"
	print "/* Generated from the kernel's BTF. */"
	print "#include <net/mptcp.h>"
}

function confirm(condition) { asserts = asserts "static_assert(" condition ");\n" }

# Fills the structure up to a byte. `at` counts bits.
function pad_to(byte,    gap) {
	if (at % 8)
		printf "\tu8 : %d;\n", 8 - at % 8
	gap = "__gap" ++gaps
	printf "\tu8 %s[%d];\n", gap, byte - int((at + 7) / 8)
	confirm("offsetofend(struct " name ", " gap ") == " byte)
	at = byte * 8
}

function place_bits(member, first, width) {
	if (int(first / 8) * 8 >= at)
		pad_to(int(first / 8))
	if (first > at)
		printf "\tu8 : %d;\n", first - at
	printf "\tu8 %s : %d;\n", member, width
	at = first + width
}

function place(declaration, member, offset, size) {
	if (offset * 8 != at)
		pad_to(offset)
	print "\t" declaration ";"
	confirm("offsetof(struct " name ", " member ") == " offset)
	confirm("sizeof_field(struct " name ", " member ") == " size)
	at = (offset + size) * 8
}

function refuse(why) {
	print "mptcp-cc: error: by the kernel's BTF, " why >"/dev/stderr"
	failed = 1
}

/^struct .* \{$/ {
	name = $2
	at = depth = 0
	split("", pending)
	count = split(wanted[name], members)
	for (i = 1; i <= count; i++) {
		is_required = !sub(/\?$/, "", members[i])
		pending[members[i]] = is_required
	}
	delete wanted[name]
	print
	next
}

/\{$/ { opened[++depth] = held; next }

# The members of an inner structure count only if it has no name, so all are held until the end.
/^\t+\}/ {
	if ($2 ~ /^[a-z_]/)
		held = opened[depth]
	depth--
	next
}

/; +\/\* +[0-9]/ { lines[++held] = $0 }

/^\t\/\* size:/ { total = $3 + 0 }

/^\}/ {
	for (i = 1; i <= held; i++) {
		split(lines[i], halves, /; +\/\*/)
		declaration = halves[1]
		sub(/ __attribute__.*/, "", declaration)
		gsub(/^\t+/, "", declaration)
		count = split(declaration, words)
		split(words[count], parts, ":")
		if (!(parts[1] in pending))
			continue
		delete pending[parts[1]]
		sub(/:/, " ", halves[2])
		split(halves[2], numbers)
		if (parts[2])
			place_bits(parts[1], numbers[1] * 8 + numbers[2], parts[2])
		else
			place(declaration, parts[1], numbers[1], numbers[2])
	}
	held = 0
	for (member in pending)
		if (pending[member])
			refuse("struct " name " has no member " member)
	pad_to(total)
	print "};"
}

END {
	for (name in wanted)
		refuse("there is no struct " name)
	printf "%s", asserts
	print "struct mptcp_sock *mptcp_token_get_sock(struct net *net, u32 token);"
	print "struct mptcp_sock *mptcp_token_iter_next(const struct net *net, long *slot, long *number);"
	print "int mptcp_register_scheduler(struct mptcp_sched_ops *ops);"
	print "void mptcp_unregister_scheduler(struct mptcp_sched_ops *ops);"
	exit failed
}
