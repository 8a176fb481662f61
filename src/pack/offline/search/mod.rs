//! `fill` for a whole list.
//!
//! A *group* is a set of items that NF_f packs into bins of its own, with little or no room left.
//! It has one cut fewer than it has bins, so every further group saves a cut, and with it two
//! overheads. Three steps look for as many groups as they can, and FFD_f packs what they leave:
//!
//! 1. exact pairs, here;
//! 2. `program`, a linear program over the distinct sizes, if there are few enough;
//! 3. `swaps`, a random walk that needs no table, and so suits any sizes.
//!
//! Effort is counted in steps and never in time, so the result is the same on every machine.

mod group;
mod knapsack;
mod program;
mod simplex;
mod swaps;

use std::cmp::{Ordering, Reverse};

use self::group::{Group, Member, Shape, total_need};
use super::{
    error::Error,
    iterative::{ffd_f_i, search},
    list::List,
};
use crate::pack::{bins::Bins, cost::Cost, fit::FirstFit, item::Item};

/// Packs a decreasing `list` into the fewest bins that it can find, or within a `limit` with the
/// fewest cuts. If it cannot keep the limit, it exceeds it.
pub fn fill(list: &List, limit: Option<usize>) -> Result<Bins, Error> {
    let cost = |bins: &Bins| (bins.used().max(limit.unwrap_or(0)), bins.pieces().len());
    let mut best = match ffd_f_within(list, limit)? {
        Some(within_limit) => within_limit,
        None => ffd_f_i(list, &mut FirstFit::default())?,
    };
    let unbeatable = (list.lower_bound()?.max(limit.unwrap_or(0)), list.items.len());
    if cost(&best) == unbeatable {
        return Ok(best);
    }

    let groups = find_groups(list, limit);
    let mut consider = |bins: Result<Bins, Error>| match bins {
        Ok(bins) if cost(&bins) < cost(&best) => best = bins,
        _ => {}
    };
    consider(around(list, groups.iter(), limit));
    // FFD_f may make better use of the items of wide groups, where overhead counts.
    let narrow = |group: &&Group| total_need(group) <= u64::from(list.capacity);
    if list.overhead > 0 && !groups.iter().all(|group| narrow(&group)) {
        consider(around(list, groups.iter().filter(narrow), limit));
    }
    Ok(best)
}

fn find_groups(list: &List, limit: Option<usize>) -> Vec<Group> {
    let shape = Shape { capacity: list.capacity.into(), cut_cost: 2 * u64::from(list.overhead) };
    // Without overhead, waste costs nothing until the bins' spare room runs out.
    let spare_room = limit.filter(|_| list.overhead == 0).map(|bins| {
        let room = shape.capacity.saturating_mul(bins as u64);
        room.saturating_sub(list.total())
    });
    let (mut pairs, free) = exact_pairs(&members(list), shape);
    let (groups, free) = program::solve(free, shape, spare_room);
    pairs.extend(swaps::improve(groups, free, shape));
    pairs
}

/// By decreasing need.
fn members(list: &List) -> Vec<Member> {
    let need = |size: u32| match size {
        size if size <= list.capacity => size,
        size => (size - 1) % (list.capacity - list.overhead) + 1 + list.overhead,
    };
    let member = |&item: &Item| Member { need: need(item.payload), item };
    let mut members: Vec<Member> = list.items.iter().map(member).collect();
    members.sort_by_key(|member| Reverse(member.need));
    members
}

/// The groups of one or two that fill a bin, and the other `members`, still by decreasing need.
fn exact_pairs(mut members: &[Member], shape: Shape) -> (Vec<Group>, Vec<Member>) {
    let (mut groups, mut large, mut small) = (Vec::new(), Vec::new(), Vec::new());
    while let [alone, rest @ ..] = members
        && u64::from(alone.need) == shape.capacity
    {
        groups.push(vec![*alone]);
        members = rest;
    }
    while let [first, between @ .., last] = members {
        match total_need(&[*first, *last]).cmp(&shape.capacity) {
            Ordering::Equal => {
                groups.push(vec![*first, *last]);
                members = between;
            }
            Ordering::Greater => large.extend(members.split_off_first()),
            Ordering::Less => small.extend(members.split_off_last()),
        }
    }
    large.extend(members.iter().chain(small.iter().rev()));
    (groups, large)
}

/// Packs each of `groups` by NF_f, then the rest of `list`: by FFD_f if that keeps the `limit`,
/// and otherwise in as few bins as it takes.
fn around<'a>(
    list: &List,
    groups: impl Iterator<Item = &'a Group>,
    limit: Option<usize>,
) -> Result<Bins, Error> {
    let mut bins = Bins::new(Cost::of_overhead(list.overhead));
    let mut grouped = vec![false; list.items.len()];
    let mut tails = Vec::new();
    for group in groups {
        for &Member { mut item, .. } in group {
            grouped[item.id as usize] = true;
            while item.need > list.capacity {
                let bin = bins.open(list.capacity);
                item = bins.cut(bin, item);
            }
            tails.push(item);
        }
        list.next_fit_after(&mut bins, tails.drain(..))?;
    }

    let items = list.items.iter().filter(|item| !grouped[item.id as usize]);
    let rest = List { items: items.copied().collect(), ..*list };
    let left = limit.map(|limit| limit.saturating_sub(bins.rooms().len()));
    match ffd_f_within(&rest, left)? {
        Some(within_limit) => bins.append(&within_limit),
        None => bins.append(&search(&rest, &mut FirstFit::default())?),
    }
    Ok(bins)
}

fn ffd_f_within(list: &List, limit: Option<usize>) -> Result<Option<Bins>, Error> {
    limit.map_or(Ok(None), |bins| list.fit_into(bins, &mut FirstFit::default()))
}
