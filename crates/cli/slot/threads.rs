//! Opens slots, each group of them on a thread and a clock of its own.

use anyhow::anyhow;
use futures_util::future::join_all;
use tokio::time::Instant;

use super::{BenchArgs, Slot, recovery};
use crate::runtime::runtime;

impl Slot {
    /// Runs `work` with the one slot that `--slot` names open, and hands the instruments back afterwards.
    pub fn with<T>(
        args: &BenchArgs,
        plan: Option<&str>,
        work: impl AsyncFnOnce(&mut Slot) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        let number = args.slot.unwrap_or(1);
        with_group(args, plan, &[number], true, async |slots| {
            slots[0].ask_at_terminal().await;
            work(&mut slots[0]).await
        })
    }
}

/// `is_only_group` says that this process opens no other slots.
fn with_group<T>(
    args: &BenchArgs,
    plan: Option<&str>,
    numbers: &[usize],
    is_only_group: bool,
    work: impl AsyncFnOnce(&mut [Slot]) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    let runtime = runtime(args.is_sim())?;
    let outcome = runtime.block_on(async {
        let mut slots = Vec::new();
        for wired in args.wire(plan, Some(numbers))? {
            let slot = Slot::open(args, wired, &slots).await?;
            slots.push(slot);
        }
        if is_only_group && !args.is_sim() && !slots[0].is_only {
            slots[0].live_neighbours = recovery::pick_up_others(args, numbers).await?;
        }
        slots.iter().for_each(Slot::index_recovered);
        let outcome = work(&mut slots).await;
        join_all(slots.iter().map(Slot::close)).await;
        outcome
    });
    runtime.shutdown_background();
    outcome
}

/// Runs `work` for each group of slots at once, and gives what each returns. A group is its slots' numbers in
/// order, and whatever its `work` is to be given. That is dropped if the slots cannot be opened.
pub fn on_threads<G: Send, T: Send>(
    args: &BenchArgs,
    plan: Option<&str>,
    groups: Vec<(Vec<usize>, G)>,
    work: impl AsyncFn(&mut [Slot], G) -> anyhow::Result<T> + Sync,
) -> anyhow::Result<Vec<T>> {
    let began = Instant::now();
    let attend = |(numbers, given): (Vec<usize>, G)| {
        with_group(args, plan, &numbers, args.slot.is_some(), async |slots| {
            // Real slots count from one instant, whichever thread they are on. A virtual clock has its own.
            let began = if args.is_sim() { Instant::now() } else { began };
            for slot in slots.iter_mut() {
                slot.began = began;
            }
            work(slots, given).await
        })
    };
    std::thread::scope(|scope| {
        let mut groups = groups.into_iter();
        let first = groups.next();
        let threads = Vec::from_iter(groups.map(|group| scope.spawn(|| attend(group))));
        let mut outcomes = Vec::from_iter(first.map(attend));
        for thread in threads {
            let outcome = thread.join();
            outcomes.push(outcome.unwrap_or_else(|_| Err(anyhow!("internal error"))));
        }
        outcomes.into_iter().collect()
    })
}
