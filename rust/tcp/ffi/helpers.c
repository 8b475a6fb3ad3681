// SPDX-License-Identifier: GPL-2.0

#include "helpers.h"

size_t mptcp_cc_tcp_sock_size(void)
{
	return sizeof(struct tcp_sock);
}

bool mptcp_cc_is_connecting(const struct sock *sk)
{
	return sk->sk_state == TCP_SYN_SENT;
}

bool mptcp_cc_is_initialised(const struct sock *sk)
{
	return inet_csk(sk)->icsk_ca_initialized;
}

/* A subflow shares its connection's struct socket. */
bool mptcp_cc_writer_is_blocked(const struct sock *sk)
{
	const struct socket *sock = READ_ONCE(sk->sk_socket);

	return sock && test_bit(SOCK_NOSPACE, &sock->flags);
}

bool mptcp_cc_is_cwnd_limited(const struct sock *sk)
{
	return tcp_is_cwnd_limited(sk);
}

u32 mptcp_cc_min_rtt(const struct sock *sk)
{
	return tcp_min_rtt(tcp_sk(sk));
}

bool mptcp_cc_ecn_negotiated(const struct sock *sk)
{
#ifdef TCP_ECN_OK
	return tcp_sk(sk)->ecn_flags & TCP_ECN_OK;
#else
	return tcp_ecn_mode_any(tcp_sk(sk));
#endif
}

void mptcp_cc_ecn_dontxmit(struct sock *sk)
{
	INET_ECN_dontxmit(sk);
}

void mptcp_cc_send_ack(struct sock *sk, u32 rcv_nxt)
{
	__tcp_send_ack(sk, rcv_nxt, 0);
}

struct mptcp_subflow_context *mptcp_cc_subflow_context(const struct sock *sk)
{
	return sk_is_mptcp(sk) ? mptcp_subflow_ctx(sk) : NULL;
}

void mptcp_cc_set_scheduler_rate(struct mptcp_subflow_context *ctx, u32 rate)
{
	WRITE_ONCE(ctx->avg_pacing_rate, rate);
}

/* Returns whether it was off. The fq qdisc changes the status without the socket's lock. */
bool mptcp_cc_start_pacing(struct sock *sk)
{
	return cmpxchg(&sk->sk_pacing_status, SK_PACING_NONE, SK_PACING_NEEDED) == SK_PACING_NONE;
}

/* SO_MAX_PACING_RATE may have come to need it meanwhile. */
void mptcp_cc_stop_pacing(struct sock *sk)
{
	if (READ_ONCE(sk->sk_max_pacing_rate) == ~0UL)
		cmpxchg(&sk->sk_pacing_status, SK_PACING_NEEDED, SK_PACING_NONE);
}

void mptcp_cc_wmem_queued_add(struct sock *sk, int bytes)
{
	sk_wmem_queued_add(sk, bytes);
}

const void *mptcp_cc_connection(const struct sock *sk, u32 *token)
{
	const struct mptcp_subflow_context *ctx = mptcp_cc_subflow_context(sk);

	if (!ctx || !(ctx->mp_capable || ctx->mp_join))
		return NULL;
	*token = ctx->token;
	return ctx->conn;
}

/* IPv4 addresses come back mapped. */
void mptcp_cc_addresses(const struct sock *sk, struct in6_addr *src, struct in6_addr *dst)
{
#if IS_ENABLED(CONFIG_IPV6)
	if (sk->sk_family == AF_INET6) {
		*src = sk->sk_v6_rcv_saddr;
		*dst = sk->sk_v6_daddr;
		return;
	}
#endif
	ipv6_addr_set_v4mapped(inet_sk(sk)->inet_saddr, src);
	ipv6_addr_set_v4mapped(sk->sk_daddr, dst);
}

u16 mptcp_cc_sport(const struct sock *sk)
{
	return ntohs(inet_sk(sk)->inet_sport);
}

u16 mptcp_cc_dport(const struct sock *sk)
{
	return ntohs(sk->sk_dport);
}

const char *mptcp_cc_device_name_rcu(struct sock *sk)
{
	const struct dst_entry *dst = rcu_dereference(sk->sk_dst_cache);

	return dst ? READ_ONCE(dst->dev)->name : NULL;
}

u64 mptcp_cc_clock_us(void)
{
	return tcp_clock_us();
}

struct net *mptcp_cc_sock_net(const struct sock *sk)
{
	return sock_net(sk);
}

struct net *mptcp_cc_seq_net(struct seq_file *seq)
{
	return seq_file_single_net(seq);
}

void *mptcp_cc_net_generic(const struct net *net, unsigned int id)
{
	return net_generic(net, id);
}

struct proc_dir_entry *mptcp_cc_proc_net_mkdir(struct net *net, const char *name)
{
	return proc_net_mkdir(net, name, net->proc_net);
}

/* How many directories stand beside the one that holds this table. */
int mptcp_cc_sysctl_siblings(const struct ctl_table_header *header)
{
	return header->parent->header.parent->header.nreg - 1;
}

void mptcp_cc_rcu_read_lock(void)
{
	rcu_read_lock();
}

void mptcp_cc_rcu_read_unlock(void)
{
	rcu_read_unlock();
}

void mptcp_cc_spin_lock_init(spinlock_t *lock)
{
	spin_lock_init(lock);
}

void mptcp_cc_spin_lock_bh(spinlock_t *lock)
{
	spin_lock_bh(lock);
}

void mptcp_cc_spin_unlock_bh(spinlock_t *lock)
{
	spin_unlock_bh(lock);
}
