//! Where a path comes from. No other code decides whether a path is a build product.

use bstr::ByteSlice;
use rage_model::{GitStatus, PortablePath, is_tools_own, label_of};

/// Where a path comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Provenance {
    /// It is the user's: git tracks it, or may be about to.
    Source,
    /// A task made it in this checkout.
    Product,
    /// git ignores it, and no task is known to have made it. A build without rage may have.
    State,
    /// The package manager put it there.
    Installed,
    /// It is in a tool's cache, or the task's `ignore` names it.
    Scratch,
    /// It is outside the workspace.
    System,
}

/// `claim` is what is known of the path besides git's view: [`Provenance::Product`], [`Provenance::Scratch`] or nothing.
pub fn provenance(path: &PortablePath, git: GitStatus, claim: Option<Provenance>) -> Provenance {
    // Tools keep files of their own in `node_modules`, in folders such as `.tmp`.
    let in_modules = path.rsplit_once_str("node_modules/").map(|(_, rest)| rest);
    let is_tools = in_modules.is_some_and(|rest| {
        let top = rest.split_str("/").next().unwrap_or_default();
        is_tools_own(rest) && rest != b".cache" && !rage_plugin::is_installers_folder(top)
    });
    match (git, claim) {
        (GitStatus::Tracked, _) => Provenance::Source,
        (_, Some(Provenance::Scratch)) => Provenance::Scratch,
        _ if !path.is_inside() => Provenance::System,
        (GitStatus::Ignored | GitStatus::Unknown, Some(claim)) => claim,
        _ if is_tools => claim.unwrap_or(Provenance::State),
        _ if in_modules.is_some() || path.name() == "node_modules" => Provenance::Installed,
        (GitStatus::Ignored, _) => Provenance::State,
        (GitStatus::Untracked | GitStatus::Unknown, _) => Provenance::Source,
    }
}

/// Whether a path is a product only of tasks that a task does not depend on, so that its listings leave the path out.
///
/// `makers` are the ids of the other tasks that made the path, and `is_needed` is asked about their labels.
pub fn is_unrelated_product<'a>(
    makers: impl IntoIterator<Item = &'a str>,
    is_needed: impl Fn(&str) -> bool,
    provenance: impl FnOnce() -> Provenance,
) -> bool {
    let mut makers = makers.into_iter().peekable();
    makers.peek().is_some() && !makers.any(|id| is_needed(label_of(id))) && provenance() == Provenance::Product
}
