// SPDX-License-Identifier: GPL-2.0

//! The kernel layer's own `seats.rs`, run by loom through every order of its threads' steps.

#[path = "../../bindings/group/seats.rs"]
mod seats;

/// Stands in for `rust/tcp/group/sys.rs`. Freed memory is kept, so that loom can report a late
/// access as a race.
mod sys {
    use std::ptr::NonNull;

    pub use loom::sync::atomic::{AtomicBool, AtomicPtr};

    std::thread_local! {
        // loom runs all of a model's threads on one real thread.
        pub static LIVE: std::cell::Cell<isize> = const { std::cell::Cell::new(0) };
        pub static ALLOCATIONS_LEFT: std::cell::Cell<usize> = const { std::cell::Cell::new(usize::MAX) };
    }

    pub fn allocate<T>(value: T) -> Option<NonNull<T>> {
        ALLOCATIONS_LEFT.set(ALLOCATIONS_LEFT.get().checked_sub(1)?);
        LIVE.set(LIVE.get() + 1);
        Some(Box::leak(Box::new(value)).into())
    }

    /// # Safety
    ///
    /// `pointer` must come from [`allocate`], and not have been freed.
    pub unsafe fn free<T>(pointer: NonNull<T>) {
        LIVE.set(LIVE.get() - 1);
        // SAFETY: The value is valid, and this is its only drop.
        unsafe { pointer.drop_in_place() };
    }

    pub struct Lock<T>(pub loom::sync::Mutex<T>);

    impl<T> Lock<T> {
        pub fn with<R>(&self, critical: impl FnOnce(&mut T) -> R) -> R {
            critical(&mut self.0.lock().unwrap())
        }
    }
}

use loom::cell::UnsafeCell;
use loom::thread;
use seats::{Chains, Key, Member, Stripe, CHAINS};

/// Reading this is a race unless it comes after its making and before its drop.
struct Canary(UnsafeCell<bool>);

// SAFETY: loom checks every access.
unsafe impl Sync for Canary {}

impl Default for Canary {
    fn default() -> Self {
        let cell = UnsafeCell::new(false);
        // SAFETY: The cell is not shared yet.
        cell.with_mut(|alive| unsafe { *alive = true });
        Self(cell)
    }
}

impl Drop for Canary {
    fn drop(&mut self) {
        // SAFETY: loom panics first if there is a race.
        self.0.with_mut(|alive| unsafe { *alive = false });
    }
}

impl Canary {
    fn touch(&self) {
        // SAFETY: loom panics first if there is a race.
        assert!(
            self.0.with(|alive| unsafe { *alive }),
            "used after it was freed"
        );
    }
}

type Table = &'static Stripe<Canary>;

/// All these keys share one chain.
fn join(table: Table, connection: u32) -> Option<Member<Canary>> {
    let key = Key {
        namespace: 1,
        socket: 0x1000,
        token: connection * CHAINS as u32,
    };
    table.join(
        key,
        || connection.into(),
        || Some(Canary::default()),
        Canary::touch,
    )
}

fn listed(table: Table) -> Vec<u64> {
    let mut numbers = Vec::new();
    table.list(1, |number, canary| {
        canary.touch();
        numbers.push(number);
    });
    numbers
}

fn check(scenario: fn(Table)) {
    loom::model(move || {
        let table = Box::leak(Box::new(Stripe(sys::Lock(loom::sync::Mutex::new(
            Chains::EMPTY,
        )))));
        scenario(table);
        assert_eq!(
            (listed(table), sys::LIVE.get()),
            (vec![], 0),
            "something leaked"
        );
    });
}

fn visit(table: Table, connection: u32) -> thread::JoinHandle<()> {
    thread::spawn(move || {
        join(table, connection)
            .unwrap()
            .others()
            .for_each(Canary::touch)
    })
}

#[test]
fn siblings_read_each_other_while_they_come_and_go() {
    check(|table| {
        let threads = [visit(table, 1), visit(table, 1)];
        join(table, 1).unwrap().others().for_each(Canary::touch);
        threads
            .into_iter()
            .for_each(|thread| thread.join().unwrap());
    });
}

/// Nothing but the list of seats orders the reader after the newcomer.
#[test]
fn a_new_seat_is_whole_before_a_sibling_sees_it() {
    check(|table| {
        let first = join(table, 1).unwrap();
        let newcomer = thread::spawn(move || join(table, 1).unwrap());
        while first.others().inspect(|canary| canary.touch()).count() == 0 {
            thread::yield_now();
        }
        newcomer.join().unwrap();
    });
}

#[test]
fn subflows_that_join_at_once_find_one_group() {
    check(|table| {
        let other = thread::spawn(move || join(table, 1).unwrap());
        let (first, second) = (join(table, 1).unwrap(), other.join().unwrap());
        assert!(std::ptr::eq(first.others().next().unwrap(), second.own()));
    });
}

#[test]
fn a_reused_address_joins_no_old_group_and_listing_is_safe() {
    check(|table| {
        let lingering = join(table, 1).unwrap();
        let threads = [visit(table, 2), visit(table, 3)];
        assert!(listed(table).contains(&1));
        assert_eq!(lingering.others().count(), 0);
        drop(lingering);
        threads
            .into_iter()
            .for_each(|thread| thread.join().unwrap());
    });
}

#[test]
fn a_vacant_seat_is_reused_and_a_failed_allocation_changes_nothing() {
    check(|table| {
        for allowed in [0, 1] {
            sys::ALLOCATIONS_LEFT.set(allowed);
            assert!(join(table, 1).is_none());
        }
        sys::ALLOCATIONS_LEFT.set(3);
        let _first = join(table, 1).unwrap();
        (0..5).for_each(|_| drop(join(table, 1).unwrap()));
    });
}
