//! The executor runs the transports, protocols and cycles. They are written as futures on one
//! thread and read no system clock: the engine tells them the time, real or virtual.
//!
//! A future holds all those that it awaits, so each layer boxes its largest to keep stacks small.

mod clock;
mod lock;
mod shared;
mod signal;

pub(crate) use clock::Clock;
pub use lock::Priority;
pub(crate) use lock::{Permit, PriorityLock};
pub(crate) use shared::Shared;
pub(crate) use signal::Signal;

use futures::future::{Either, select};

/// A trait's method gives its future in a box.
pub(crate) type Pending<'a, T> = futures::future::LocalBoxFuture<'a, T>;

/// Gives the output of `work`, or `None` if `interruption` finishes first. Ties go to the work.
pub(crate) async fn unless<T>(
    work: impl Future<Output = T>,
    interruption: impl Future<Output = ()>,
) -> Option<T> {
    match select(std::pin::pin!(work), std::pin::pin!(interruption)).await {
        Either::Left((output, _)) => Some(output),
        Either::Right(_) => None,
    }
}
