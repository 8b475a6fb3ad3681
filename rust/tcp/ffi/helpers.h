/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What bindgen reads: the kernel's headers, and our wrappers for the inlines, macros and bit
 * fields that Rust cannot reach.
 */
#ifndef MPTCP_CC_HELPERS_H
#define MPTCP_CC_HELPERS_H

#include <linux/inet_diag.h>
#include <linux/proc_fs.h>
#include <linux/seq_file.h>
#include <linux/sysctl.h>
#include <net/netns/generic.h>
#include <net/tcp.h>

/* MPTCP's private header, from net/mptcp in the kernel's source. */
#include "protocol.h"

/* bindgen does not evaluate macros that hold casts or sizeof. */
enum mptcp_cc_constants {
	MPTCP_CC_PRIVATE_SIZE = ICSK_CA_PRIV_SIZE,
	MPTCP_CC_NEEDS_ECN = TCP_CONG_NEEDS_ECN,
	MPTCP_CC_DEMAND_CWR = TCP_ECN_DEMAND_CWR,
};

/* For Rust to check that libclang lays structures out as the C compiler does. */
size_t mptcp_cc_tcp_sock_size(void);

bool mptcp_cc_is_connecting(const struct sock *sk);
bool mptcp_cc_is_initialised(const struct sock *sk);
bool mptcp_cc_writer_is_blocked(const struct sock *sk);
bool mptcp_cc_is_cwnd_limited(const struct sock *sk);
u32 mptcp_cc_min_rtt(const struct sock *sk);
bool mptcp_cc_ecn_negotiated(const struct sock *sk);
void mptcp_cc_ecn_dontxmit(struct sock *sk);
void mptcp_cc_send_ack(struct sock *sk, u32 rcv_nxt);
const void *mptcp_cc_connection(const struct sock *sk, u32 *token);
struct mptcp_subflow_context *mptcp_cc_subflow_context(const struct sock *sk);
void mptcp_cc_set_scheduler_rate(struct mptcp_subflow_context *ctx, u32 rate);
bool mptcp_cc_start_pacing(struct sock *sk);
void mptcp_cc_stop_pacing(struct sock *sk);
void mptcp_cc_wmem_queued_add(struct sock *sk, int bytes);
void mptcp_cc_addresses(const struct sock *sk, struct in6_addr *src, struct in6_addr *dst);
u16 mptcp_cc_sport(const struct sock *sk);
u16 mptcp_cc_dport(const struct sock *sk);
const char *mptcp_cc_device_name_rcu(struct sock *sk);
u64 mptcp_cc_clock_us(void);

struct net *mptcp_cc_sock_net(const struct sock *sk);
struct net *mptcp_cc_seq_net(struct seq_file *seq);
void *mptcp_cc_net_generic(const struct net *net, unsigned int id);
struct proc_dir_entry *mptcp_cc_proc_net_mkdir(struct net *net, const char *name);
int mptcp_cc_sysctl_siblings(const struct ctl_table_header *header);

void mptcp_cc_rcu_read_lock(void);
void mptcp_cc_rcu_read_unlock(void);
void mptcp_cc_spin_lock_init(spinlock_t *lock);
void mptcp_cc_spin_lock_bh(spinlock_t *lock);
void mptcp_cc_spin_unlock_bh(spinlock_t *lock);

#endif
