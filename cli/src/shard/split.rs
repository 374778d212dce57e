//! Splits work over shards so that the longest shard is short.
//!
//! A *job* is a task that nothing depends on, with all that it needs. A shard pays once for a task that several of its
//! jobs need, so jobs with the same dependencies end up together. Only whole numbers and the order of the input decide,
//! so every machine finds the same split.

use std::cmp::Reverse;

/// How many tasks the search for better splits may look at.
const EFFORT: usize = 5_000_000;
/// The search for the lowest limit ends once it is known to one part in this many.
const PRECISION: u64 = 200;

pub struct Work {
    /// How long each task takes. None is 0.
    pub weights: Vec<u64>,
    /// The tasks of each job.
    pub jobs: Vec<Vec<usize>>,
}

impl Work {
    /// The shard of each job, from 0.
    pub fn split(&self, count: usize) -> Vec<usize> {
        let count = count.min(self.jobs.len());
        let mut users = vec![Vec::new(); self.weights.len()];
        for (job, tasks) in self.jobs.iter().enumerate() {
            tasks.iter().for_each(|task| users[*task].push(job));
        }
        let mut shards = vec![0; self.jobs.len()];
        let (mut too_low, mut enough) = (0, self.weights.iter().sum::<u64>());
        while enough - too_low > (enough / PRECISION).max(1) {
            let limit = too_low.midpoint(enough);
            match self.fill(&users, count, limit) {
                Some(found) => (shards, enough) = (found, limit),
                None => too_low = limit,
            }
        }
        let mut split = Split::new(self, count, shards);
        while split.relieve_longest() {}
        split.shards
    }

    /// Fills one shard after another up to a limit. The next job is the one that has most in common with the shard, and
    /// of those the longest. `None` if jobs are left over.
    fn fill(&self, users: &[Vec<usize>], count: usize, limit: u64) -> Option<Vec<usize>> {
        let alone: Vec<u64> =
            self.jobs.iter().map(|tasks| tasks.iter().map(|task| self.weights[*task]).sum()).collect();
        let mut left: Vec<usize> = (0..self.jobs.len()).collect();
        let mut shards = vec![0; self.jobs.len()];
        for shard in 0..count {
            let (mut extra, mut has, mut room) = (alone.clone(), vec![false; self.weights.len()], limit);
            loop {
                let fitting = left.iter().enumerate().filter(|(_, job)| extra[**job] <= room);
                let best = fitting.max_by_key(|(_, job)| (alone[**job] - extra[**job], extra[**job], Reverse(**job)));
                let Some((position, _)) = best else { break };
                let job = left.swap_remove(position);
                (shards[job], room) = (shard, room - extra[job]);
                for task in self.jobs[job].iter().filter(|task| !std::mem::replace(&mut has[**task], true)) {
                    users[*task].iter().for_each(|user| extra[*user] -= self.weights[*task]);
                }
            }
        }
        left.is_empty().then_some(shards)
    }
}

/// A split that is being improved.
struct Split<'a> {
    work: &'a Work,
    /// By job.
    shards: Vec<usize>,
    /// By shard and task: how many of the shard's jobs need the task.
    needs: Vec<Vec<u32>>,
    lengths: Vec<u64>,
    effort: usize,
}

impl<'a> Split<'a> {
    fn new(work: &'a Work, count: usize, shards: Vec<usize>) -> Self {
        let needs = vec![vec![0; work.weights.len()]; count];
        let mut split = Self { work, shards, needs, lengths: vec![0; count], effort: 0 };
        (0..work.jobs.len()).for_each(|job| split.enter(job, split.shards[job]));
        split
    }

    fn enter(&mut self, job: usize, shard: usize) {
        self.shards[job] = shard;
        for task in &self.work.jobs[job] {
            self.needs[shard][*task] += 1;
            if self.needs[shard][*task] == 1 {
                self.lengths[shard] += self.work.weights[*task];
            }
        }
    }

    fn move_to(&mut self, job: usize, shard: usize) {
        let from = self.shards[job];
        for task in &self.work.jobs[job] {
            self.needs[from][*task] -= 1;
            if self.needs[from][*task] == 0 {
                self.lengths[from] -= self.work.weights[*task];
            }
        }
        self.enter(job, shard);
        self.effort += self.work.jobs[job].len();
    }

    /// Moves a job from one shard to another, and perhaps one back.
    fn exchange(&mut self, job: usize, to: usize, back: Option<usize>) {
        let from = self.shards[job];
        self.move_to(job, to);
        back.into_iter().for_each(|back| self.move_to(back, from));
    }

    /// Makes the best exchange between the longest shard and another. False if none leaves both shorter than it was.
    fn relieve_longest(&mut self) -> bool {
        let Some(longest) = (0..self.lengths.len()).max_by_key(|shard| self.lengths[*shard]) else { return false };
        let (own, others): (Vec<usize>, Vec<usize>) =
            (0..self.shards.len()).partition(|job| self.shards[*job] == longest);
        let moves = (0..self.lengths.len()).filter(|shard| *shard != longest).map(|shard| (shard, None));
        let targets: Vec<_> = moves.chain(others.into_iter().map(|job| (self.shards[job], Some(job)))).collect();
        let (mut best, mut shortest) = (None, (self.lengths[longest], 0));
        for (job, &(to, back)) in own.iter().flat_map(|job| targets.iter().map(move |target| (*job, target))) {
            if self.effort > EFFORT {
                break;
            }
            self.exchange(job, to, back);
            let (a, b) = (self.lengths[longest], self.lengths[to]);
            if (a.max(b), a + b) < shortest {
                (best, shortest) = (Some((job, to, back)), (a.max(b), a + b));
            }
            self.exchange(job, longest, back);
        }
        best.map(|(job, to, back)| self.exchange(job, to, back)).is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lengths(work: &Work, count: usize, shards: Vec<usize>) -> Vec<u64> {
        Split::new(work, count, shards).lengths
    }

    fn longest(work: &Work, count: usize) -> u64 {
        lengths(work, count, work.split(count)).into_iter().max().unwrap()
    }

    #[test]
    fn jobs_with_the_same_dependencies_stay_together_and_no_shard_idles() {
        // Each letter is a task, each word a job, and a shard's jobs are given by their first letters.
        for (jobs, count, expected) in [
            ("ax by cx dy ex fy", 2, "ace bdf"),
            ("axz byz cxz dyz", 2, "ac bd"),
            ("a b c d e f", 3, "ab cd ef"),
            ("a b c d", 3, "ab c d"),
            ("ax bx", 9, "a b"),
            ("a b", 1, "ab"),
            ("", 3, ""),
        ] {
            let words: Vec<&str> = jobs.split_whitespace().collect();
            let tasks = |word: &&str| word.bytes().map(|letter| usize::from(letter - b'a')).collect();
            let shards = Work { weights: vec![1; 26], jobs: words.iter().map(tasks).collect() }.split(count);
            let of = |shard| words.iter().zip(&shards).filter(|it| *it.1 == shard).map(|it| &it.0[..1]).collect();
            let mut groups: Vec<String> = (0..count).map(of).filter(|group: &String| !group.is_empty()).collect();
            groups.sort();
            assert_eq!(groups.join(" "), expected, "{jobs}");
        }
    }

    /// From a tenth of a second to a minute, with many more short ones than long ones.
    fn uneven(random: &mut fastrand::Rng) -> u64 {
        let octave = 100 << random.u32(0..9);
        random.u64(octave..octave * 2)
    }

    /// Some libraries that need earlier ones, and jobs that each need up to `reach` libraries.
    fn random_work(random: &mut fastrand::Rng, libraries: usize, jobs: usize, reach: usize) -> Work {
        let mut all: Vec<Vec<usize>> = Vec::new();
        for task in 0..libraries + jobs {
            let count = if task == 0 { 0 } else { random.usize(0..=if task < libraries { 1 } else { reach }) };
            let needs = (0..count).flat_map(|_| all[random.usize(0..task.min(libraries))].clone());
            let tasks: std::collections::BTreeSet<usize> = needs.chain([task]).collect();
            all.push(tasks.into_iter().collect());
        }
        Work { weights: all.iter().map(|_| uneven(random)).collect(), jobs: all.split_off(libraries) }
    }

    /// 200 tasks whose best split is known: a core that all need, and a team of equal length for each shard. Each team
    /// has libraries of its own. No split can be shorter, as that one repeats only the core and is perfectly even.
    fn planted(random: &mut fastrand::Rng, count: usize, libraries: usize) -> (Work, u64) {
        let mut work = Work { weights: vec![uneven(random)], jobs: Vec::new() };
        let mut teams = Vec::new();
        for team in 0..count {
            let (first, size) = (work.weights.len(), (199 + team) / count);
            work.weights.extend((0..size).map(|_| uneven(random)));
            for task in first + libraries..first + size {
                let own = (0..libraries).filter(|library| *library == task % libraries || random.u8(0..3) == 0);
                work.jobs.push(own.map(|library| first + library).chain([0, task]).collect());
            }
            teams.push(first..first + size);
        }
        let length = teams.iter().map(|team| work.weights[team.clone()].iter().sum::<u64>()).max().unwrap();
        for team in teams {
            let own: u64 = work.weights[team.clone()].iter().sum();
            work.weights[team.clone()].iter_mut().for_each(|weight| *weight = *weight * length / own);
            work.weights[team.start] += length - work.weights[team.clone()].iter().sum::<u64>();
        }
        random.shuffle(&mut work.jobs);
        let best = work.weights[0] + length;
        (work, best)
    }

    #[test]
    fn two_hundred_uneven_tasks_are_split_within_15_percent_of_the_best() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut worst = 0;
        for (count, libraries) in [2, 3, 5, 8, 16].into_iter().flat_map(|count| [0, 1, 4].map(|it| (count, it))) {
            for _ in 0..4 {
                let (work, best) = planted(&mut random, count, libraries);
                assert_eq!(work.weights.len(), 200);
                worst = worst.max(longest(&work, count) * 1000 / best);
            }
        }
        println!("the worst split is {worst} thousandths of the best");
        assert!((1000..=1150).contains(&worst), "{worst}");
    }

    #[test]
    fn a_small_tangled_graph_is_split_within_15_percent_of_the_best_of_all_splits() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut worst = 0;
        for _ in 0..40 {
            let work = random_work(&mut random, 6, 8, 3);
            let each = (0..3usize.pow(7)).map(|code| (0..8).map(|job| code / 3usize.pow(job) % 3).collect());
            let best = each.map(|shards| lengths(&work, 3, shards).into_iter().max().unwrap()).min().unwrap();
            worst = worst.max(longest(&work, 3) * 1000 / best);
        }
        println!("the worst split is {worst} thousandths of the best");
        assert!((1000..=1150).contains(&worst), "{worst}");
    }
}
