//! These functions decide where steps go when they are added or moved. A *gap* is the address that
//! a step put there takes.

use fieldbench_core::project::{Cycle, Section, Step, StepAddress};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Direction {
    Up,
    Down,
    In,
    Out,
}

fn list_mut<'a>(cycle: &'a mut Cycle, address: &StepAddress) -> Option<&'a mut Vec<Step>> {
    let top = cycle.section_mut(address.section);
    address.inside.iter().try_fold(top, |list, (index, branch)| {
        list.get_mut(*index)?.action.branches_mut().into_iter().nth(*branch)
    })
}

pub(super) fn step_mut<'a>(cycle: &'a mut Cycle, address: &StepAddress) -> Option<&'a mut Step> {
    list_mut(cycle, address)?.get_mut(address.index)
}

pub(super) fn insert(cycle: &mut Cycle, gap: &StepAddress, step: Step) {
    if let Some(list) = list_mut(cycle, gap) {
        list.insert(gap.index.min(list.len()), step);
    }
}

pub(super) fn remove(cycle: &mut Cycle, address: &StepAddress) -> Option<Step> {
    let list = list_mut(cycle, address).filter(|list| address.index < list.len())?;
    Some(list.remove(address.index))
}

/// The step around this one, and the branch that this one is in.
pub(super) fn parent(address: &StepAddress) -> Option<(StepAddress, usize)> {
    let (&(index, branch), inside) = address.inside.split_last()?;
    Some((StepAddress { section: address.section, inside: inside.into(), index }, branch))
}

pub(super) fn after(address: &StepAddress) -> StepAddress {
    address.sibling(address.index + 1)
}

pub(super) fn end_of_section(cycle: &Cycle, section: Section) -> StepAddress {
    StepAddress::first(section).sibling(cycle.section(section).len())
}

pub(super) fn end_of_branch(cycle: &Cycle, of: &StepAddress, branch: usize) -> Option<StepAddress> {
    let length = cycle.step(of)?.action.branches().get(branch)?.1.len();
    Some(of.first_inside(branch).sibling(length))
}

/// Where a step moved to `gap` ends up, once it has left its old place. `None` for a gap inside it.
pub(super) fn landing(from: &StepAddress, gap: &StepAddress) -> Option<StepAddress> {
    let mut landing = gap.clone();
    if gap.section == from.section && gap.inside.starts_with(&from.inside) {
        let index = match landing.inside.get_mut(from.inside.len()) {
            Some((index, _)) if *index == from.index => return None,
            Some((index, _)) => index,
            None => &mut landing.index,
        };
        *index -= usize::from(*index > from.index);
    }
    Some(landing)
}

/// The gap one move away. From the end of its list a step goes on into the next list.
pub(super) fn gap_towards(
    cycle: &Cycle,
    from: &StepAddress,
    direction: Direction,
) -> Option<StepAddress> {
    let section = Section::ALL.iter().position(|section| *section == from.section)?;
    let before = from.index.checked_sub(1).map(|index| from.sibling(index));
    match (direction, parent(from)) {
        (Direction::Up, _) if before.is_some() => before,
        (Direction::Up, Some((parent, 0))) => Some(parent),
        (Direction::Up, Some((parent, branch))) => end_of_branch(cycle, &parent, branch - 1),
        (Direction::Up, None) => {
            Some(end_of_section(cycle, *Section::ALL.get(section.checked_sub(1)?)?))
        }
        (Direction::Down, _) if cycle.step(&after(from)).is_some() => Some(after(&after(from))),
        (Direction::Down, Some((parent, branch))) => {
            match end_of_branch(cycle, &parent, branch + 1) {
                Some(next) => Some(next.sibling(0)),
                None => Some(after(&parent)),
            }
        }
        (Direction::Down, None) => Some(StepAddress::first(*Section::ALL.get(section + 1)?)),
        (Direction::In, _) => end_of_branch(cycle, &before?, 0),
        (Direction::Out, parent) => Some(after(&parent?.0)),
    }
}
