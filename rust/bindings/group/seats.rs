// SPDX-License-Identifier: GPL-2.0

//! Groups and their seats.
//!
//! Each subflow of a connection has a seat in its group, where it publishes a `T`. Joining and
//! leaving take a lock; reading the other seats takes none. That is safe because a seat is never
//! unlinked: one that is left waits for the next subflow, and the last member frees them all.

use core::ptr::{self, NonNull};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::sys::{allocate, free, AtomicBool, AtomicPtr, Lock};

/// Hash chains under one lock.
pub(super) const CHAINS: usize = 64;

/// Tells one connection from all others.
///
/// The MPTCP socket's address may be reused while old subflows linger, but not with its token.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Key {
    /// The address of its namespace.
    pub namespace: usize,
    /// The address of its MPTCP socket.
    pub socket: usize,
    /// Random and chosen locally, so it serves as the hash.
    pub token: u32,
}

struct Seat<T: 'static> {
    published: T,
    /// The seat that was added before this one.
    next: Option<NonNull<Seat<T>>>,
    group: NonNull<Group<T>>,
    /// Accessed under the lock only.
    taken: AtomicBool,
}

struct Group<T: 'static> {
    /// The newest seat. Written under the lock only.
    seats: AtomicPtr<Seat<T>>,
    /// The next group in the chain. Accessed under the lock only.
    next: AtomicPtr<Group<T>>,
    stripe: &'static Stripe<T>,
    key: Key,
    number: u64,
}

/// Whether a group and a seat fit in these many bytes.
#[cfg(MODULE)]
pub(super) const fn fit<T: 'static>(group: usize, seat: usize) -> bool {
    size_of::<Group<T>>() <= group && size_of::<Seat<T>>() <= seat
}

/// Walks a group's seats.
///
/// # Safety
///
/// The group must outlive `'a`.
#[inline]
unsafe fn seats<'a, T>(group: NonNull<Group<T>>) -> impl Iterator<Item = &'a Seat<T>> + Clone {
    // SAFETY: The caller vouches for the group. The load pairs with the store in `find_seat`.
    let mut next = NonNull::new(unsafe { group.as_ref() }.seats.load(Acquire));
    core::iter::from_fn(move || {
        // SAFETY: A linked seat is initialised, and lives as long as its group.
        let seat = unsafe { next?.as_ref() };
        next = seat.next;
        Some(seat)
    })
}

/// # Invariants
///
/// Every group in a chain is valid, and has a taken seat whenever the lock is free.
pub(crate) struct Chains<T: 'static>([*mut Group<T>; CHAINS]);

// SAFETY: The groups are on the heap, and any thread may read or drop a `T`.
unsafe impl<T: Send + Sync> Send for Chains<T> {}

impl<T> Chains<T> {
    pub(super) const EMPTY: Self = Self([ptr::null_mut(); CHAINS]);

    fn head(&mut self, key: &Key) -> Option<&mut *mut Group<T>> {
        self.0.get_mut(key.token as usize % CHAINS)
    }
}

/// Walks a chain.
///
/// # Safety
///
/// The chain's lock must be held for `'a`.
unsafe fn chain<'a, T>(
    head: *mut Group<T>,
) -> impl Iterator<Item = (NonNull<Group<T>>, &'a Group<T>)> {
    let mut next = head;
    core::iter::from_fn(move || {
        let pointer = NonNull::new(next)?;
        // SAFETY: The lock keeps the groups of the chain valid.
        let group = unsafe { pointer.as_ref() };
        next = group.next.load(Relaxed);
        Some((pointer, group))
    })
}

/// A share of the table of groups, with its own lock.
pub(crate) struct Stripe<T: 'static>(pub(super) Lock<Chains<T>>);

impl<T: Sync> Stripe<T> {
    /// Takes a seat in the group for `key`, which gets a `number` if it is new.
    ///
    /// A new seat holds what `make` gives. `arrive` sees the seat before a listing can. Without
    /// memory, nothing changes.
    pub(super) fn join(
        &'static self,
        key: Key,
        number: impl FnOnce() -> u64,
        make: fn() -> Option<T>,
        arrive: impl FnOnce(&T),
    ) -> Option<Member<T>> {
        self.0.with(|chains| {
            let head = chains.head(&key)?;
            // SAFETY: The lock is held.
            let known = unsafe { chain(*head) }.find(|(_, group)| group.key == key);
            let seat = match known {
                // SAFETY: The group is in the chain, and the lock is held.
                Some((group, _)) => unsafe { Self::find_seat(group, make) }?,
                None => self.found_group(head, key, number(), make)?,
            };
            // INVARIANT: The seat is taken before the lock is released.
            let member = Member(seat);
            member.seat().taken.store(true, Relaxed);
            arrive(member.own());
            Some(member)
        })
    }

    /// Puts a new group at the `head` of its chain, and returns its first seat.
    fn found_group(
        &'static self,
        head: &mut *mut Group<T>,
        key: Key,
        number: u64,
        make: fn() -> Option<T>,
    ) -> Option<NonNull<Seat<T>>> {
        let group = allocate(Group {
            seats: AtomicPtr::new(ptr::null_mut()),
            next: AtomicPtr::new(*head),
            stripe: self,
            key,
            number,
        })?;
        // SAFETY: The group is valid, and no one else has it.
        let seat = unsafe { Self::find_seat(group, make) };
        match seat {
            Some(_) => *head = group.as_ptr(),
            // SAFETY: It was just allocated, and never shared.
            None => unsafe { free(group) },
        }
        seat
    }

    /// A vacant seat, or else a new one.
    ///
    /// # Safety
    ///
    /// `group` must be valid, and its lock held.
    unsafe fn find_seat(
        group: NonNull<Group<T>>,
        make: fn() -> Option<T>,
    ) -> Option<NonNull<Seat<T>>> {
        // SAFETY: The lock keeps the group valid.
        let (mut all, newest) = unsafe { (seats(group), &group.as_ref().seats) };
        if let Some(vacant) = all.find(|seat| !seat.taken.load(Relaxed)) {
            return Some(vacant.into());
        }
        let seat = allocate(Seat {
            published: make()?,
            next: NonNull::new(newest.load(Relaxed)),
            group,
            taken: AtomicBool::new(false),
        })?;
        newest.store(seat.as_ptr(), Release);
        Some(seat)
    }

    /// Shows `visit` each taken seat in a namespace, with its group's number, under the lock.
    pub(super) fn list(&self, namespace: usize, mut visit: impl FnMut(u64, &T)) {
        self.0.with(|chains| {
            // SAFETY: The lock is held.
            let groups = chains.0.iter().flat_map(|&head| unsafe { chain(head) });
            for (pointer, group) in groups.filter(|(_, group)| group.key.namespace == namespace) {
                // SAFETY: The lock keeps the group valid.
                for seat in unsafe { seats(pointer) }.filter(|seat| seat.taken.load(Relaxed)) {
                    visit(group.number, &seat.published);
                }
            }
        });
    }
}

/// A subflow's hold on its seat.
///
/// # Invariants
///
/// The seat is valid and taken, which keeps its group and all the group's seats valid.
pub struct Member<T: 'static>(NonNull<Seat<T>>);

// SAFETY: A member gives only shared references to `T`, and may drop them all.
unsafe impl<T: Send + Sync> Send for Member<T> {}

impl<T> Member<T> {
    #[inline]
    fn seat(&self) -> &Seat<T> {
        // SAFETY: By the type invariant.
        unsafe { self.0.as_ref() }
    }

    /// What this member publishes.
    #[inline]
    pub fn own(&self) -> &T {
        &self.seat().published
    }

    /// What the other seats hold. A vacant one holds what its last member left there.
    #[inline]
    pub fn others(&self) -> impl Iterator<Item = &T> + Clone {
        let own = self.seat();
        // SAFETY: Our seat keeps the group valid while `self` is borrowed.
        unsafe { seats(own.group) }
            .filter(move |seat| !ptr::eq(*seat, own))
            .map(|seat| &seat.published)
    }
}

impl<T> Drop for Member<T> {
    fn drop(&mut self) {
        let (seat, group) = (self.0, self.seat().group);
        // SAFETY: Our seat is still taken.
        let (stripe, key) = unsafe { (group.as_ref().stripe, group.as_ref().key) };
        // SAFETY: The lock is held, so no one frees the group even once our seat is vacant.
        let was_last = stripe.0.with(|chains| unsafe {
            seat.as_ref().taken.store(false, Relaxed);
            let empty = !seats(group).any(|seat| seat.taken.load(Relaxed));
            if let (true, Some(head)) = (empty, chains.head(&key)) {
                let after = group.as_ref().next.load(Relaxed);
                let mut links = chain(*head).map(|(_, earlier)| &earlier.next);
                match links.find(|link| link.load(Relaxed) == group.as_ptr()) {
                    Some(link) => link.store(after, Relaxed),
                    None => *head = after,
                }
            }
            empty
        });
        if !was_last {
            return;
        }
        // SAFETY: The group has no member and is in no chain, so no one else can reach it. All the
        // pointers are from `allocate`, and each is read before it is freed.
        unsafe {
            let mut next = NonNull::new(group.as_ref().seats.load(Relaxed));
            while let Some(seat) = next {
                next = seat.as_ref().next;
                free(seat);
            }
            free(group);
        }
    }
}
