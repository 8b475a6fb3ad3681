// SPDX-License-Identifier: GPL-2.0

//! How a law takes part in the choice.

use crate::Fixed;

/// When a subflow may carry data. Later ones are more restrictive.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    /// Whenever that helps.
    #[default]
    Regular,
    /// When the regular ones cannot keep up.
    Overflow,
    /// When all others have timed out.
    Backup,
}

/// A weight is kept to this many binary places.
pub(super) const WEIGHT_BITS: u32 = 16;
const ROLE_BITS: u32 = 2;
const ROLE_MASK: u32 = (1 << ROLE_BITS) - 1;
/// Sixty-four of these add up in a `u32`.
const MAX_WEIGHT: i64 = (1 << 26) - 1;

/// What a law asks of the scheduler for one subflow. It is one word, and any word is valid.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Advice(pub u32);

impl Advice {
    /// While the application is the limit, subflows get data in proportion to their weights. One
    /// without a weight counts as 1/m.
    #[inline]
    pub fn with_weight(self, weight: Fixed) -> Self {
        let weight = (weight.to_bits() >> (32 - WEIGHT_BITS)).clamp(1, MAX_WEIGHT) as u32;
        Self((weight << ROLE_BITS) | (self.0 & ROLE_MASK))
    }

    /// A role that holds unless the operator gave the path a more restrictive one.
    #[inline]
    pub fn with_role(self, role: Role) -> Self {
        Self((self.0 & !ROLE_MASK) | role as u32)
    }

    /// The role that it asks for.
    #[inline]
    pub fn role(self) -> Role {
        match self.0 & ROLE_MASK {
            0 => Role::Regular,
            1 => Role::Overflow,
            _ => Role::Backup,
        }
    }

    #[inline]
    pub(super) fn weight(self) -> Option<u32> {
        Some(self.0 >> ROLE_BITS).filter(|&weight| weight != 0)
    }
}
