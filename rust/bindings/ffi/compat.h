/* SPDX-License-Identifier: GPL-2.0 */
/* Every difference between kernels that the helpers can see. rust/Kbuild.rules has the probes. */
#ifndef MPTCP_CC_COMPAT_H
#define MPTCP_CC_COMPAT_H

static inline bool compat_ecn_negotiated(const struct tcp_sock *tp)
{
#ifdef TCP_ECN_OK
	return tp->ecn_flags & TCP_ECN_OK;
#else
	return tcp_ecn_mode_any(tp);
#endif
}

static inline void compat_send_ack(struct sock *sk, u32 rcv_nxt)
{
#ifdef HAS_ACK_FLAGS
	__tcp_send_ack(sk, rcv_nxt, 0);
#else
	__tcp_send_ack(sk, rcv_nxt);
#endif
}

#ifdef HAS_MPTCP_TIMERS
#define compat_rtx_timer(msk) (&(msk)->sk.icsk_inet.sk.mptcp_retransmit_timer)
#define compat_close_timer(msk) (&(msk)->sk.mptcp_tout_timer)
#else
#define compat_rtx_timer(msk) (&(msk)->sk.icsk_retransmit_timer)
#define compat_close_timer(msk) (&(msk)->sk.icsk_inet.sk.sk_timer)
#endif

/* Fails if a fallback has begun. The kernel does the same around its own retransmissions. */
static inline bool compat_forbid_fallback(struct mptcp_sock *msk)
{
#ifdef HAS_FALLBACK_LOCK
	bool in_time;

	spin_lock_bh(&msk->fallback_lock);
	in_time = msk->allow_subflows;
	if (in_time)
		msk->allow_infinite_fallback = false;
	spin_unlock_bh(&msk->fallback_lock);
	return in_time;
#else
	/* These kernels call no scheduler after a fallback, and take no lock against one that begins. */
	WRITE_ONCE(msk->allow_infinite_fallback, false);
	return true;
#endif
}

#endif
