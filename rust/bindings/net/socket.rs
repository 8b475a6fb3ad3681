// SPDX-License-Identifier: GPL-2.0

//! What can be read of any IP socket without its lock.
//!
//! C header: `include/net/inet_sock.h`

use core::net::{Ipv6Addr, SocketAddr};

use kernel::types::Opaque;

use super::namespace::Net;
use crate::ffi;
use crate::rcu::ReadGuard;

/// The time in microseconds, on the clock of all TCP sockets.
#[inline]
pub fn clock() -> u64 {
    // SAFETY: Always allowed.
    unsafe { ffi::mptcp_cc_clock_us() }
}

/// A full IPv4 or IPv6 socket. What is read here may be out of date at once.
#[repr(transparent)]
pub struct Socket(Opaque<ffi::sock>);

impl Socket {
    /// # Safety
    ///
    /// `sk` must be an `inet_sock` that stays allocated for `'a`.
    #[inline]
    pub(crate) unsafe fn from_raw<'a>(sk: *mut ffi::sock) -> &'a Self {
        // SAFETY: The caller vouches for `sk`, and `Self` is transparent over it.
        unsafe { &*sk.cast() }
    }

    #[inline]
    pub(crate) fn as_raw(&self) -> *mut ffi::sock {
        self.0.get()
    }

    /// The namespace that it belongs to.
    #[inline]
    pub fn net(&self) -> &Net {
        // SAFETY: A socket keeps its namespace allocated.
        unsafe { Net::from_raw(ffi::mptcp_cc_sock_net(self.as_raw())) }
    }

    /// The local end and the remote one. IPv4-mapped addresses are given as IPv4.
    pub fn ends(&self) -> (SocketAddr, SocketAddr) {
        let sk = self.as_raw();
        let (mut src, mut dst) = ([0u32; 4], [0u32; 4]);
        let end = |words: [u32; 4], port: u16| {
            let join = |all: u128, word: &u32| (all << 32) | u128::from(u32::from_be(*word));
            SocketAddr::new(
                Ipv6Addr::from(words.iter().fold(0, join)).to_canonical(),
                port,
            )
        };
        // SAFETY: The socket is valid, and an `in6_addr` is four 32-bit words.
        unsafe {
            ffi::mptcp_cc_addresses(sk, src.as_mut_ptr().cast(), dst.as_mut_ptr().cast());
            (
                end(src, ffi::mptcp_cc_sport(sk)),
                end(dst, ffi::mptcp_cc_dport(sk)),
            )
        }
    }

    /// The interface that its route leaves by, padded with zeros. Empty while it has no route.
    pub fn device_name(&self, _rcu: &ReadGuard) -> [u8; 16] {
        let mut copy = [0; 16];
        // SAFETY: The socket is valid, and the guard proves an RCU read-side section.
        let name = unsafe { ffi::mptcp_cc_device_name_rcu(self.as_raw()) };
        if name.is_null() {
            return copy;
        }
        for (index, byte) in copy.iter_mut().take(15).enumerate() {
            // SAFETY: The route keeps its device until a grace period ends, and a name has 16
            // bytes. A rename can race with this, and then only misleads the next match.
            *byte = unsafe { name.cast::<u8>().add(index).read_volatile() };
            if *byte == 0 {
                break;
            }
        }
        copy
    }

    /// Its `SO_MARK`.
    #[inline]
    pub fn mark(&self) -> u32 {
        // SAFETY: The socket is valid, and the kernel writes the field with `WRITE_ONCE`.
        unsafe { (&raw const (*self.as_raw()).sk_mark).read_volatile() }
    }
}
