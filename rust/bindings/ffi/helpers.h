/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What bindgen reads: the kernel's headers, and our wrappers for the inlines, macros and bit
 * fields that Rust cannot reach.
 */
#ifndef MPTCP_CC_HELPERS_H
#define MPTCP_CC_HELPERS_H

#include <linux/inet_diag.h>
#include <linux/proc_fs.h>
#include <linux/rtnetlink.h>
#include <linux/seq_file.h>
#include <linux/sock_diag.h>
#include <linux/sysctl.h>
#include <net/netns/generic.h>
#include <net/tcp.h>

/* MPTCP's private header, or what scripts/private-header.awk makes of the kernel's BTF. */
#include "protocol.h"

/* bindgen does not evaluate macros that hold casts or sizeof, and ffi/mod.rs has the events' type. */
enum mptcp_cc_constants {
	MPTCP_CC_PRIVATE_SIZE = ICSK_CA_PRIV_SIZE,
	MPTCP_CC_NEEDS_ECN = TCP_CONG_NEEDS_ECN,
	MPTCP_CC_DEMAND_CWR = TCP_ECN_DEMAND_CWR,
	MPTCP_CC_EVENT_TX_START = CA_EVENT_TX_START,
	MPTCP_CC_EVENT_IS_CE = CA_EVENT_ECN_IS_CE,
	MPTCP_CC_EVENT_NO_CE = CA_EVENT_ECN_NO_CE,
};

/* For Rust to check that libclang lays structures out as the C compiler does. */
size_t mptcp_cc_socket_sizes(void);

bool mptcp_cc_is_connecting(const struct sock *sk);
bool mptcp_cc_is_initialised(const struct sock *sk);
bool mptcp_cc_is_cwnd_limited(const struct sock *sk);
bool mptcp_cc_is_reducing(const struct sock *sk);
void mptcp_cc_start_pacing(struct sock *sk);
bool mptcp_cc_ecn_negotiated(const struct sock *sk);
void mptcp_cc_ecn_dontxmit(struct sock *sk);
void mptcp_cc_send_ack(struct sock *sk, u32 rcv_nxt);
u32 mptcp_cc_min_tso_segs(const struct sock *sk);
void mptcp_cc_set_reo_wnd_persist(struct sock *sk, u8 recoveries);
struct mptcp_subflow_context *mptcp_cc_subflow_context(const struct sock *sk);
void mptcp_cc_addresses(const struct sock *sk, struct in6_addr *src, struct in6_addr *dst);
u16 mptcp_cc_sport(const struct sock *sk);
u16 mptcp_cc_dport(const struct sock *sk);
const char *mptcp_cc_device_name_rcu(struct sock *sk);
u64 mptcp_cc_clock_us(void);

struct net *mptcp_cc_sock_net(const struct sock *sk);
bool mptcp_cc_net_is_alive(const struct net *net);
struct net *mptcp_cc_seq_net(struct seq_file *seq);
void *mptcp_cc_seq_data(const struct seq_file *seq);
void *mptcp_cc_net_generic(const struct net *net, unsigned int id);
struct proc_dir_entry *mptcp_cc_proc_net_mkdir(struct net *net, const char *name);
int mptcp_cc_sysctl_siblings(const struct ctl_table_header *header);

void mptcp_cc_rcu_read_lock(void);
void mptcp_cc_rcu_read_unlock(void);
void mptcp_cc_spin_lock_init(spinlock_t *lock);
void mptcp_cc_spin_lock_bh(spinlock_t *lock);
void mptcp_cc_spin_unlock_bh(spinlock_t *lock);

bool mptcp_cc_has_joined(const struct mptcp_subflow_context *ctx);
bool mptcp_cc_is_join(const struct mptcp_subflow_context *ctx);
const void *mptcp_cc_connection(const struct mptcp_subflow_context *ctx);
u32 mptcp_cc_token(const struct mptcp_subflow_context *ctx);
u32 mptcp_cc_subflow_id(const struct mptcp_subflow_context *ctx);
u32 mptcp_cc_implied_sequence(const struct mptcp_subflow_context *ctx);
bool mptcp_cc_can_send(struct mptcp_subflow_context *ctx);
bool mptcp_cc_is_backup(const struct mptcp_subflow_context *ctx);
bool mptcp_cc_is_stale(const struct mptcp_subflow_context *ctx);
void mptcp_cc_clear_stale_count(struct mptcp_subflow_context *ctx);
void mptcp_cc_set_scheduled(struct mptcp_subflow_context *ctx, bool scheduled);
bool mptcp_cc_has_memory(const struct sock *sk);
bool mptcp_cc_has_no_space(const struct sock *sk);
bool mptcp_cc_sndbuf_is_locked(const struct sock *sk);
bool mptcp_cc_lacks_memory(const struct sock *sk);
u64 mptcp_cc_cookie(struct sock *sk);
void mptcp_cc_mark_shut_down(struct sock *ssk);
bool mptcp_cc_is_orphan(const struct mptcp_sock *msk);
void mptcp_cc_postpone_reset(struct mptcp_sock *msk, u32 usecs);
u32 mptcp_cc_unanswered_for(const struct sock *ssk);
unsigned long mptcp_cc_usecs_to_jiffies(u32 usecs);
void mptcp_cc_start_rtx_timer(struct mptcp_sock *msk);
unsigned long mptcp_cc_expire_rtx_timer(struct mptcp_sock *msk);
void mptcp_cc_schedule_work(struct mptcp_sock *msk, u32 flag);
bool mptcp_cc_forbid_fallback(struct mptcp_sock *msk);
bool mptcp_cc_awaits_accept(const struct mptcp_sock *msk);
void mptcp_cc_data_lock(struct mptcp_sock *msk);
void mptcp_cc_data_unlock(struct mptcp_sock *msk);
void mptcp_cc_lock_sock(struct sock *sk);
void mptcp_cc_sock_put(struct sock *sk);
struct sk_buff *mptcp_cc_first_sent(const struct sock *sk);
struct sk_buff *mptcp_cc_next_sent(struct sk_buff *skb);
struct sk_buff *mptcp_cc_first_unsent(const struct sock *sk);
struct sk_buff *mptcp_cc_next_unsent(const struct sock *sk, struct sk_buff *skb);
const struct mptcp_ext *mptcp_cc_mapping(const struct sk_buff *skb);
int mptcp_cc_create_socket(struct net *net, struct socket **sock);
void mptcp_cc_list_add_rcu(struct list_head *entry, struct list_head *after);
void mptcp_cc_list_del_rcu(struct list_head *entry);
struct workqueue_struct *mptcp_cc_alloc_workqueue(void);
void mptcp_cc_queue_work(struct workqueue_struct *queue, struct work_struct *work, work_func_t run);

#endif
