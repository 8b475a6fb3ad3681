// SPDX-License-Identifier: GPL-2.0

//! Mean windows under independent loss, by playing the real-valued law one round trip at a time.
//!
//! Unlike the fluid model this keeps the swings of the windows, which a coupled gain depends on.

use super::sender::Sender;

const ROUNDS: usize = 400_000;

/// Sets the sender's windows to their means. `None` if a path loses nothing, and so has no mean.
pub(super) fn settle(sender: &mut Sender) -> Option<()> {
    sender.losses.iter().all(|&loss| loss > 0.0).then_some(())?;
    let mut random = fastrand::Rng::with_seed(1);
    let blank = vec![0.0f64; sender.paths.len()];
    let (mut clocks, mut areas) = (blank.clone(), blank.clone());
    let (mut since_loss, mut before_loss) = (blank.clone(), blank);
    for _ in 0..ROUNDS * sender.paths.len() {
        let own = (0..clocks.len()).min_by(|&a, &b| clocks[a].total_cmp(&clocks[b]))?;
        let (law, path) = (sender.laws[own], sender.paths[own]);
        clocks[own] += path.rtt;
        areas[own] += path.window * path.rtt;
        since_loss[own] += path.window * path.mss;
        sender.paths[own].window = if random.f64() > (1.0 - sender.losses[own]).powf(path.window) {
            before_loss[own] = std::mem::take(&mut since_loss[own]);
            path.window * (1.0 - law.cut(&sender.paths, own))
        } else {
            path.window + law.gain(&sender.paths, own)
        }
        .max(law.floor());
        sender.paths[own].between_losses = since_loss[own].max(before_loss[own]);
    }
    for ((path, area), clock) in sender.paths.iter_mut().zip(areas).zip(clocks) {
        path.window = area / clock;
    }
    Some(())
}
