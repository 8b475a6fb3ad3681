// SPDX-License-Identifier: GPL-2.0

#include "helpers.h"

#include <net/proto_memory.h>

#include "compat.h"

size_t mptcp_cc_socket_sizes(void)
{
	return sizeof(struct tcp_sock) + sizeof(struct mptcp_sock) +
	       sizeof(struct mptcp_subflow_context);
}

bool mptcp_cc_is_connecting(const struct sock *sk)
{
	return sk->sk_state == TCP_SYN_SENT;
}

bool mptcp_cc_is_initialised(const struct sock *sk)
{
	return inet_csk(sk)->icsk_ca_initialized;
}

bool mptcp_cc_is_cwnd_limited(const struct sock *sk)
{
	return tcp_is_cwnd_limited(sk);
}

bool mptcp_cc_is_reducing(const struct sock *sk)
{
	return tcp_in_cwnd_reduction(sk);
}

void mptcp_cc_start_pacing(struct sock *sk)
{
	cmpxchg(&sk->sk_pacing_status, SK_PACING_NONE, SK_PACING_NEEDED);
}

bool mptcp_cc_ecn_negotiated(const struct sock *sk)
{
	return compat_ecn_negotiated(tcp_sk(sk));
}

void mptcp_cc_ecn_dontxmit(struct sock *sk)
{
	INET_ECN_dontxmit(sk);
}

void mptcp_cc_send_ack(struct sock *sk, u32 rcv_nxt)
{
	compat_send_ack(sk, rcv_nxt);
}

u32 mptcp_cc_min_tso_segs(const struct sock *sk)
{
	return READ_ONCE(sock_net(sk)->ipv4.sysctl_tcp_min_tso_segs);
}

void mptcp_cc_set_reo_wnd_persist(struct sock *sk, u8 recoveries)
{
	tcp_sk(sk)->rack.reo_wnd_persist = recoveries;
}

struct mptcp_subflow_context *mptcp_cc_subflow_context(const struct sock *sk)
{
	return sk_is_mptcp(sk) ? (__force void *)inet_csk(sk)->icsk_ulp_data : NULL;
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

bool mptcp_cc_net_is_alive(const struct net *net)
{
	return check_net(net);
}

struct net *mptcp_cc_seq_net(struct seq_file *seq)
{
	return seq_file_single_net(seq);
}

void *mptcp_cc_seq_data(const struct seq_file *seq)
{
	return pde_data(file_inode(seq->file));
}

/* A namespace that was dying when the id was taken has no place for it. */
void *mptcp_cc_net_generic(const struct net *net, unsigned int id)
{
	const struct net_generic *generic;
	void *data = NULL;

	rcu_read_lock();
	generic = rcu_dereference(net->gen);
	if (generic && id < generic->s.len)
		data = generic->ptr[id];
	rcu_read_unlock();
	return data;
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

bool mptcp_cc_has_joined(const struct mptcp_subflow_context *ctx)
{
	return ctx->mp_capable || ctx->mp_join;
}

bool mptcp_cc_is_join(const struct mptcp_subflow_context *ctx)
{
	return ctx->request_join || ctx->mp_join;
}

const void *mptcp_cc_connection(const struct mptcp_subflow_context *ctx)
{
	return ctx->conn;
}

u32 mptcp_cc_token(const struct mptcp_subflow_context *ctx)
{
	return ctx->token;
}

u32 mptcp_cc_subflow_id(const struct mptcp_subflow_context *ctx)
{
	return ctx->subflow_id;
}

u32 mptcp_cc_implied_sequence(const struct mptcp_subflow_context *ctx)
{
	return ctx->idsn + ctx->rel_write_seq;
}

static bool is_open(const struct sock *ssk)
{
	return (1 << inet_sk_state_load(ssk)) & (TCPF_ESTABLISHED | TCPF_CLOSE_WAIT);
}

bool mptcp_cc_can_send(struct mptcp_subflow_context *ctx)
{
	bool is_joining = ctx->request_join && !data_race(!!ctx->fully_established);

	return !is_joining && is_open(ctx->tcp_sock);
}

bool mptcp_cc_is_backup(const struct mptcp_subflow_context *ctx)
{
	return ctx->backup || ctx->request_bkup;
}

bool mptcp_cc_is_stale(const struct mptcp_subflow_context *ctx)
{
	return ctx->stale;
}

void mptcp_cc_clear_stale_count(struct mptcp_subflow_context *ctx)
{
	ctx->stale_count = 0;
}

void mptcp_cc_set_scheduled(struct mptcp_subflow_context *ctx, bool scheduled)
{
	WRITE_ONCE(ctx->scheduled, scheduled);
}

bool mptcp_cc_has_memory(const struct sock *sk)
{
	return sk_stream_memory_free(sk);
}

bool mptcp_cc_has_no_space(const struct sock *sk)
{
	return sk->sk_socket && test_bit(SOCK_NOSPACE, &sk->sk_socket->flags);
}

bool mptcp_cc_sndbuf_is_locked(const struct sock *sk)
{
	return sk->sk_userlocks & SOCK_SNDBUF_LOCK;
}

bool mptcp_cc_lacks_memory(const struct sock *sk)
{
	return tcp_under_memory_pressure(sk);
}

u64 mptcp_cc_cookie(struct sock *sk)
{
	u32 halves[2];

	sock_diag_save_cookie(sk, halves);
	return (u64)halves[1] << 32 | halves[0];
}

void mptcp_cc_mark_shut_down(struct sock *ssk)
{
	lock_sock(ssk);
	/* The end of a handshake would act on the mark. */
	if (is_open(ssk))
		WRITE_ONCE(ssk->sk_shutdown, ssk->sk_shutdown | SEND_SHUTDOWN);
	release_sock(ssk);
}

bool mptcp_cc_is_orphan(const struct mptcp_sock *msk)
{
	return sock_flag((struct sock *)msk, SOCK_DEAD) && msk->sk.icsk_mtup.probe_timestamp &&
	       !data_race(!!msk->in_accept_queue);
}

/* The timer then fires too early, so it is set as mptcp_reset_tout_timer() would. */
void mptcp_cc_postpone_reset(struct mptcp_sock *msk, u32 usecs)
{
	struct timer_list *timer = compat_close_timer(msk);
	struct sock *sk = (struct sock *)msk;
	u32 start = tcp_jiffies32 - usecs_to_jiffies(usecs);
	s32 later = start - msk->sk.icsk_mtup.probe_timestamp;

	if (later <= 0 || !start || !timer_pending(timer))
		return;
	/* Plain TCP too gives up its orphans at the last of tcp_mem's limits. */
	if (sk_memory_allocated(sk) > sk_prot_mem_limits(sk, 2))
		return;
	msk->sk.icsk_mtup.probe_timestamp = start;
	sk_reset_timer(sk, timer, timer->expires + later);
}

u32 mptcp_cc_unanswered_for(const struct sock *ssk)
{
	const struct inet_connection_sock *icsk = inet_csk(ssk);
	u32 idle = tcp_jiffies32 - READ_ONCE(tcp_sk(ssk)->rcv_tstamp);

	if (READ_ONCE(icsk->icsk_pending) == ICSK_TIME_PROBE0 && !READ_ONCE(icsk->icsk_probes_out))
		return 0;
	return jiffies_to_usecs(min_t(u32, idle, TCP_RTO_MAX));
}

unsigned long mptcp_cc_usecs_to_jiffies(u32 usecs)
{
	return usecs_to_jiffies(usecs);
}

void mptcp_cc_start_rtx_timer(struct mptcp_sock *msk)
{
	struct timer_list *timer = compat_rtx_timer(msk);
	struct sock *sk = (struct sock *)msk;

	if (sk->sk_state != TCP_CLOSE && !timer_pending(timer))
		sk_reset_timer(sk, timer, jiffies + msk->timer_ival);
}

/* Runs the timer's function as an expiry would, and returns the flags that it set. */
unsigned long mptcp_cc_expire_rtx_timer(struct mptcp_sock *msk)
{
	struct timer_list *timer = compat_rtx_timer(msk);
	unsigned long before = msk->flags;

	sock_hold((struct sock *)msk);
	local_bh_disable();
	timer->function(timer);
	local_bh_enable();
	return msk->flags & ~before;
}

/* The worker drops the reference. */
void mptcp_cc_schedule_work(struct mptcp_sock *msk, u32 flag)
{
	struct sock *sk = (struct sock *)msk;

	if (sk->sk_state == TCP_CLOSE || test_and_set_bit(flag, &msk->flags))
		return;
	sock_hold(sk);
	if (!schedule_work(&msk->work))
		__sock_put(sk);
}

bool mptcp_cc_forbid_fallback(struct mptcp_sock *msk)
{
	return compat_forbid_fallback(msk);
}

bool mptcp_cc_awaits_accept(const struct mptcp_sock *msk)
{
	return data_race(!!msk->in_accept_queue);
}

void mptcp_cc_data_lock(struct mptcp_sock *msk)
{
	spin_lock_bh(&((struct sock *)msk)->sk_lock.slock);
}

void mptcp_cc_data_unlock(struct mptcp_sock *msk)
{
	spin_unlock_bh(&((struct sock *)msk)->sk_lock.slock);
}

void mptcp_cc_lock_sock(struct sock *sk)
{
	lock_sock(sk);
}

void mptcp_cc_sock_put(struct sock *sk)
{
	sock_put(sk);
}

struct sk_buff *mptcp_cc_first_sent(const struct sock *sk)
{
	return tcp_rtx_queue_head(sk);
}

struct sk_buff *mptcp_cc_next_sent(struct sk_buff *skb)
{
	return skb_rb_next(skb);
}

struct sk_buff *mptcp_cc_first_unsent(const struct sock *sk)
{
	return tcp_send_head(sk);
}

struct sk_buff *mptcp_cc_next_unsent(const struct sock *sk, struct sk_buff *skb)
{
	return skb_peek_next(skb, &sk->sk_write_queue);
}

const struct mptcp_ext *mptcp_cc_mapping(const struct sk_buff *skb)
{
	return skb_ext_find(skb, SKB_EXT_MPTCP);
}

int mptcp_cc_create_socket(struct net *net, struct socket **sock)
{
	return sock_create_kern(net, AF_INET, SOCK_STREAM, IPPROTO_MPTCP, sock);
}

void mptcp_cc_list_add_rcu(struct list_head *entry, struct list_head *after)
{
	list_add_rcu(entry, after);
}

void mptcp_cc_list_del_rcu(struct list_head *entry)
{
	list_del_rcu(entry);
}

struct workqueue_struct *mptcp_cc_alloc_workqueue(void)
{
	return alloc_workqueue("mptcp_cc", WQ_UNBOUND, 0);
}

void mptcp_cc_queue_work(struct workqueue_struct *queue, struct work_struct *work, work_func_t run)
{
	INIT_WORK(work, run);
	queue_work(queue, work);
}
