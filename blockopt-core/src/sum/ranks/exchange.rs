//! The rounds between rank 0 and the others. Each collective call stands once, for both sides.

use std::cell::Cell;

use mpi::collective::SystemOperation;
use mpi::datatype::{Equivalence, PartitionMut};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Root};

use super::Traffic;
use crate::linalg::Matrix;
use crate::sum::call::{Call, sized};
use crate::{Cost, Objective, Sparsity};

/// MPI counts the entries of a message in 32 bits, so a longer one travels in pieces of this many.
const PIECE: usize = 1 << 20;

/// Sends rank 0's `entries` to all.
pub(super) fn broadcast<T: Equivalence>(ranks: &SimpleCommunicator, entries: &mut [T]) {
    entries.chunks_mut(PIECE).for_each(|piece| ranks.process_at_rank(0).broadcast_into(piece));
}

/// What rank 0 asks for. It travels with one number, and with x.
#[derive(Clone, Copy)]
pub(super) enum Request {
    Value,
    Gradient,
    /// The number is the length of s, which follows.
    Gad,
    /// The same, without differences in place of a missing `gad`.
    ExactGad,
    Cost,
    /// The number is the pattern's limit.
    Sparsity,
    Explain,
    /// The number is the length of the result, which follows.
    Finish,
}

const REQUESTS: [Request; 8] = {
    use Request::*;
    [Value, Gradient, Gad, ExactGad, Cost, Sparsity, Explain, Finish]
};

pub(super) struct Exchange<'a> {
    ranks: &'a SimpleCommunicator,
    shard: &'a dyn Objective,
    traffic: &'a Cell<Traffic>,
    /// The request, its number, and x.
    message: Vec<f64>,
    pub directions: Matrix,
    answer: Matrix,
    /// The sum of the answers, on rank 0.
    pub total: Vec<f64>,
    pub explanation: Option<String>,
}

impl<'a> Exchange<'a> {
    pub fn new(
        ranks: &'a SimpleCommunicator,
        shard: &'a dyn Objective,
        traffic: &'a Cell<Traffic>,
        variables: usize,
    ) -> Self {
        let (directions, answer, total, explanation) = Default::default();
        Self {
            ranks,
            shard,
            traffic,
            message: vec![0.0; variables + 2],
            directions,
            answer,
            total,
            explanation,
        }
    }

    pub fn variables(&self) -> usize {
        self.message.len() - 2
    }

    /// On rank 0: runs one round, and leaves its outcome in `total`.
    pub fn ask(&mut self, request: Request, number: usize, x: &[f64]) {
        assert!(x.len() == self.variables(), "x must keep the length that the ranks agreed on");
        self.message[..2].copy_from_slice(&[f64::from(request as u8), number as f64]);
        self.message[2..].copy_from_slice(x);
        self.take_part();
    }

    /// On rank 0: releases the others, with the job's result.
    pub fn finish(mut self, mut result: Vec<u8>) {
        self.ask(Request::Finish, result.len(), &vec![0.0; self.variables()]);
        broadcast(self.ranks, &mut result);
    }

    /// On the other ranks: answers requests until the job's result comes.
    pub fn serve(&mut self) -> Vec<u8> {
        while self.take_part() {}
        let mut result = vec![0; self.message[1] as usize];
        broadcast(self.ranks, &mut result);
        result
    }

    /// Returns false if the request is to finish.
    fn take_part(&mut self) -> bool {
        let root = self.ranks.process_at_rank(0);
        broadcast(self.ranks, &mut self.message);
        let (request, number) = (REQUESTS[self.message[0] as usize], self.message[1] as usize);
        let x = &self.message[2..];
        let mut evaluate = |call: Call<'_>| {
            call.answer(&self.shard, x, sized(&mut self.answer, call.answer_len(x)));
        };
        let mut sent = self.message.len();
        match request {
            Request::Value => evaluate(Call::Value),
            Request::Gradient => evaluate(Call::Gradient),
            Request::Gad | Request::ExactGad => {
                let s = sized(&mut self.directions, number);
                broadcast(self.ranks, s);
                sent += s.len();
                evaluate(Call::Gad { s, exact: matches!(request, Request::ExactGad) });
            }
            Request::Cost => {
                let stated = self.shard.cost(x);
                let Cost { value, gradient, gad } = stated.unwrap_or(Cost::assumed(x.len()));
                let answer = [value, gradient, gad.unwrap_or(f64::NAN), stated.is_some().into()];
                sized(&mut self.answer, answer.len()).copy_from_slice(&answer);
            }
            Request::Sparsity => {
                let gathered = self.gather_pattern(number);
                self.count_round(sent + gathered / self.ranks.size() as usize);
                return true;
            }
            Request::Explain => {
                self.explanation = self.first_explanation();
                return true;
            }
            Request::Finish => return false,
        }
        let answer = self.answer.entries();
        if self.ranks.rank() == 0 {
            self.total.resize(answer.len(), 0.0);
            for (part, total) in answer.chunks(PIECE).zip(self.total.chunks_mut(PIECE)) {
                root.reduce_into_root(part, total, SystemOperation::sum());
            }
        } else {
            answer.chunks(PIECE).for_each(|part| root.reduce_into(part, SystemOperation::sum()));
        }
        self.count_round(sent + answer.len());
        true
    }

    /// Leaves every rank's (row, column) pairs in `total`, or one NaN if a rank has no pattern.
    /// Returns how many numbers were gathered.
    fn gather_pattern(&mut self, limit: usize) -> usize {
        let mut pattern = Sparsity::new(self.variables(), limit);
        let known = self.shard.sparsity(&self.message[2..], &mut pattern);
        let own: Option<Vec<f64>> = (pattern.entries().filter(|_| known))
            .map(|entries| entries.flat_map(|(i, j)| [i as f64, j as f64]).collect());
        let count = own.as_ref().and_then(|own| i32::try_from(own.len()).ok()).unwrap_or(-1);
        let mut counts = vec![0i32; self.ranks.size() as usize];
        self.ranks.all_gather_into(&count, &mut counts[..]);
        let mut starts = Vec::new();
        let end = counts.iter().try_fold(0i32, |start, &count| {
            starts.push(start);
            start.checked_add(count).filter(|_| count >= 0)
        });
        let (Some(own), Some(end)) = (own, end) else {
            self.total = vec![f64::NAN];
            return 0;
        };
        let root = self.ranks.process_at_rank(0);
        if self.ranks.rank() == 0 {
            self.total.resize(end as usize, 0.0);
            let mut all = PartitionMut::new(&mut self.total[..], counts, starts);
            root.gather_varcount_into_root(&own[..], &mut all);
        } else {
            root.gather_varcount_into(&own[..]);
        }
        end as usize
    }

    /// That of the lowest rank whose shard can say why it is not finite.
    fn first_explanation(&self) -> Option<String> {
        let mut text = self.shard.explain(&self.message[2..]).unwrap_or_default().into_bytes();
        let mut lengths = vec![0usize; self.ranks.size() as usize];
        self.ranks.all_gather_into(&text.len(), &mut lengths[..]);
        let rank = lengths.iter().position(|&length| length > 0)?;
        text.resize(lengths[rank], 0);
        self.ranks.process_at_rank(rank as i32).broadcast_into(&mut text[..]);
        Some(format!("{} (on rank {rank})", String::from_utf8_lossy(&text)))
    }

    fn count_round(&self, numbers: usize) {
        let Traffic { rounds, bytes } = self.traffic.get();
        let bytes = bytes + (numbers * size_of::<f64>()) as u64;
        self.traffic.set(Traffic { rounds: rounds + 1, bytes });
    }
}
