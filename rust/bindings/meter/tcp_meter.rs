// SPDX-License-Identifier: GPL-2.0

//! An instrument for `make bench`; it is never installed.
//!
//! It offers the system's default algorithm again under the name `meter`, and times its callbacks.
//! Under QEMU's instruction counter a tick of the TSC is one instruction. Only sockets with a mark
//! are timed, and the mark is the window at which they are held. Unloading logs the totals.

#![deny(clippy::undocumented_unsafe_blocks)]

#[path = "../ffi/mod.rs"]
mod ffi;

use core::arch::{asm, x86_64::_rdtsc};
use core::hint::black_box;
use core::ptr;
use core::sync::atomic::{AtomicPtr, AtomicU64, Ordering::Relaxed};

use kernel::error::to_result;
use kernel::prelude::*;
use kernel::types::Opaque;

mptcp_cc_bindings::declare_module!(Meter, "tcp_meter", "Times a congestion control algorithm");

struct Table(Opaque<ffi::tcp_congestion_ops>);

// SAFETY: `Meter::init` writes it once before sharing it, and then only the kernel touches it.
unsafe impl Sync for Table {}

static OUTER: Table = Table(Opaque::uninit());
static INNER: AtomicPtr<ffi::tcp_congestion_ops> = AtomicPtr::new(ptr::null_mut());

static OVERHEAD: AtomicU64 = AtomicU64::new(0);
static ACKS: AtomicU64 = AtomicU64::new(0);
static SEGMENTS: AtomicU64 = AtomicU64::new(0);
static ACK_TICKS: AtomicU64 = AtomicU64::new(0);
static UNCOUNTED: AtomicU64 = AtomicU64::new(0);
static INITS: AtomicU64 = AtomicU64::new(0);
static INIT_TICKS: AtomicU64 = AtomicU64::new(0);

/// Any callback, as the ABI sees it: up to four integers in, and one or none out.
type Callback = unsafe extern "C" fn(*mut ffi::sock, usize, usize, usize) -> u32;

/// Calls `callback`, and adds what it took to `total`.
///
/// # Safety
///
/// The call must be valid, and must not sleep.
#[inline(never)]
unsafe fn time(
    total: &AtomicU64,
    callback: Callback,
    sk: *mut ffi::sock,
    [a, b, c]: [usize; 3],
) -> u32 {
    // SAFETY: The caller vouches for the call. Reading the TSC has no effect.
    let (start, result, end) = unsafe { (_rdtsc(), callback(sk, a, b, c), _rdtsc()) };
    total.fetch_add(
        end.wrapping_sub(start).wrapping_sub(OVERHEAD.load(Relaxed)),
        Relaxed,
    );
    result
}

/// # Safety
///
/// `sk` must be a locked `tcp_sock`.
unsafe fn mark(sk: *mut ffi::sock) -> u32 {
    // SAFETY: The caller vouches for `sk`.
    unsafe { (*sk).sk_mark }
}

/// Whether the socket is marked and past its first two windows.
///
/// # Safety
///
/// As for [`mark`].
unsafe fn is_steady(sk: *mut ffi::sock) -> bool {
    // SAFETY: The caller vouches for `sk`.
    unsafe { mark(sk) != 0 && (*sk.cast::<ffi::tcp_sock>()).delivered / 2 > mark(sk) }
}

/// Passes a callback on to the inner algorithm, if it has it, and gives its result.
macro_rules! forward {
    ($name:ident, $sk:expr, $a:expr, $b:expr, $c:expr) => {
        // SAFETY: `INNER` is valid while we hold its module. The kernel gave us what the inner
        // callback takes, and on x86-64 a callee ignores spare arguments. An interrupt would be
        // counted, so they are held off and then put back as they were.
        unsafe {
            let total = if is_steady($sk) { &ACK_TICKS } else { &UNCOUNTED };
            if let Some(inner) = (*INNER.load(Relaxed)).$name {
                let callback = core::mem::transmute::<*const (), Callback>(inner as *const ());
                let flags: u64;
                asm!("pushfq", "pop {}", "cli", out(reg) flags);
                let result = time(total, callback, $sk, [$a as usize, $b as usize, $c as usize]);
                if flags & (1 << 9) != 0 {
                    asm!("sti");
                }
                result
            } else {
                0
            }
        }
    };
}

/// # Safety
///
/// Only the kernel may call this, through [`OUTER`].
unsafe extern "C" fn init(sk: *mut ffi::sock) {
    // SAFETY: The kernel passes a locked `tcp_sock`, and `INNER` is valid while we hold its module.
    unsafe {
        let (tp, window) = (sk.cast::<ffi::tcp_sock>(), mark(sk));
        if let Some(inner) = (*INNER.load(Relaxed)).init {
            let callback = core::mem::transmute::<*const (), Callback>(inner as *const ());
            time(
                if window == 0 { &UNCOUNTED } else { &INIT_TICKS },
                callback,
                sk,
                [0; 3],
            );
        }
        if window != 0 {
            INITS.fetch_add(1, Relaxed);
            ((*tp).snd_cwnd, (*tp).snd_ssthresh, (*tp).snd_cwnd_clamp) = (window, window, window);
        }
    }
}

/// # Safety
///
/// Only the kernel may call this, through [`OUTER`].
unsafe extern "C" fn in_ack_event(sk: *mut ffi::sock, flags: u32) {
    forward!(in_ack_event, sk, flags, 0, 0);
}

/// # Safety
///
/// Only the kernel may call this, through [`OUTER`].
unsafe extern "C" fn pkts_acked(sk: *mut ffi::sock, sample: *const ffi::ack_sample) {
    forward!(pkts_acked, sk, sample, 0, 0);
}

/// # Safety
///
/// Only the kernel may call this, through [`OUTER`].
unsafe extern "C" fn cwnd_event(sk: *mut ffi::sock, event: ffi::tcp_ca_event) {
    forward!(cwnd_event, sk, event.0, 0, 0);
}

/// # Safety
///
/// Only the kernel may call this, through [`OUTER`].
unsafe extern "C" fn cong_avoid(sk: *mut ffi::sock, ack: u32, acked: u32) {
    // SAFETY: The kernel passes a locked `tcp_sock`.
    unsafe { count_ack(sk, acked) };
    forward!(cong_avoid, sk, ack, acked, 0);
}

/// # Safety
///
/// Only the kernel may call this, through [`OUTER`].
unsafe extern "C" fn cong_control(
    sk: *mut ffi::sock,
    ack: u32,
    flags: i32,
    sample: *const ffi::rate_sample,
) {
    // SAFETY: The kernel passes a locked `tcp_sock`, and a sample.
    unsafe { count_ack(sk, (*sample).acked_sacked) };
    forward!(cong_control, sk, ack, flags, sample);
}

/// # Safety
///
/// As for [`mark`].
unsafe fn count_ack(sk: *mut ffi::sock, acked: u32) {
    // SAFETY: The caller vouches for `sk`.
    if unsafe { is_steady(sk) } {
        ACKS.fetch_add(1, Relaxed);
        SEGMENTS.fetch_add(acked.into(), Relaxed);
    }
}

extern "C" fn nothing(_: *mut ffi::sock, _: usize, _: usize, _: usize) -> u32 {
    0
}

/// Sets [`OVERHEAD`], so that a callback costs its own instructions and its call.
fn calibrate() {
    /// The call, the result and the return of [`nothing`].
    const ITS_OWN: u64 = 3;
    let sample = |_| {
        let total = AtomicU64::new(0);
        // SAFETY: `nothing` looks at no argument.
        unsafe { time(&total, black_box(nothing), ptr::null_mut(), [0; 3]) };
        total.into_inner()
    };
    OVERHEAD.store(
        (0..16)
            .map(sample)
            .min()
            .unwrap_or(0)
            .saturating_sub(ITS_OWN),
        Relaxed,
    );
}

struct Meter;

impl kernel::Module for Meter {
    fn init(module: &'static ThisModule) -> Result<Self> {
        calibrate();
        // SAFETY: The initial namespace holds a reference to its default algorithm, which the
        // benchmark does not change while it loads this module. We take one of our own.
        let mut ops = unsafe {
            let inner = ffi::init_net.ipv4.tcp_congestion_control.cast_mut();
            if !ffi::try_module_get((*inner).owner) {
                return Err(EINVAL);
            }
            INNER.store(inner, Relaxed);
            *inner
        };
        let inner_owner = core::mem::replace(&mut ops.owner, module.as_ptr().cast());
        ops.name = *b"meter\0\0\0\0\0\0\0\0\0\0\0";
        ops.init = Some(init);
        ops.cong_avoid = Some(cong_avoid);
        ops.cong_control = ops.cong_control.and(Some(cong_control));
        ops.in_ack_event = Some(in_ack_event);
        ops.pkts_acked = Some(pkts_acked);
        ops.cwnd_event = Some(cwnd_event);
        // SAFETY: No one has the table yet, and it is static. The reference was taken above.
        unsafe {
            OUTER.0.get().write(ops);
            to_result(ffi::tcp_register_congestion_control(OUTER.0.get()))
                .inspect_err(|_| ffi::module_put(inner_owner))?;
        }
        Ok(Self)
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        // SAFETY: `init` registered the table and took the reference.
        unsafe {
            ffi::tcp_unregister_congestion_control(OUTER.0.get());
            ffi::module_put((*INNER.load(Relaxed)).owner);
        }
        let [a, b, c, d, e] =
            [&ACKS, &SEGMENTS, &ACK_TICKS, &INITS, &INIT_TICKS].map(|n| n.load(Relaxed));
        pr_info!(
            "acks {} segments {} ticks {} inits {} ticks {}\n",
            a,
            b,
            c,
            d,
            e
        );
    }
}
