//! Shards of residuals on the ranks of an MPI job. Rank 0 gathers their outputs and their Jacobians.

use std::cell::{Cell, RefCell};

use mpi::datatype::PartitionMut;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Root};
use serde::{Deserialize, Serialize};

use super::Traffic;
use super::exchange::broadcast;
use crate::sum::call::{Call, add_to, unpack};
use crate::sum::stack::Shard;
use crate::vector::Weighted;
use crate::{Jacobian, VectorFunction, differences};

/// What rank 0 asks for.
#[derive(Serialize, Deserialize)]
enum Request {
    Values(Vec<f64>),
    Jacobian(Vec<f64>),
    /// `s` is empty for a gradient. `counts` has the number of outputs on each rank.
    Weighted {
        x: Vec<f64>,
        weights: Vec<f64>,
        counts: Vec<usize>,
        s: Vec<f64>,
        exact: bool,
    },
    Explain(Vec<f64>),
    /// With the job's result.
    Finish(Vec<u8>),
}

/// Where each row starts, and the column of each entry.
type Pattern = (Vec<usize>, Vec<u32>);

/// What one rank says to it.
#[derive(Default, Serialize, Deserialize)]
struct Answer {
    numbers: Vec<f64>,
    /// The entries of the Jacobian, and its pattern unless it is dense. `None` if it has another shape.
    jacobian: Option<(Vec<f64>, Option<Pattern>)>,
    text: Option<String>,
}

/// One rank's side of the rounds. On rank 0 it is also the whole function.
pub(super) struct Gathered<'a> {
    ranks: &'a SimpleCommunicator,
    shard: &'a dyn VectorFunction,
    traffic: &'a Cell<Traffic>,
    jacobian: RefCell<Jacobian>,
    /// How many outputs each rank had when none was last NaN.
    counts: RefCell<Vec<usize>>,
}

fn bytes(message: &impl Serialize) -> Vec<u8> {
    postcard::to_allocvec(message).expect("a message holds only numbers and text")
}

fn read<T: serde::de::DeserializeOwned>(bytes: &[u8]) -> T {
    postcard::from_bytes(bytes)
        .expect("the ranks run one program, and so read what the others write")
}

impl<'a> Gathered<'a> {
    pub fn new(
        ranks: &'a SimpleCommunicator,
        shard: &'a dyn VectorFunction,
        traffic: &'a Cell<Traffic>,
    ) -> Self {
        Self { ranks, shard, traffic, jacobian: RefCell::default(), counts: RefCell::default() }
    }

    /// On the other ranks: answers requests until the job's result comes.
    pub fn serve(&self) -> Vec<u8> {
        loop {
            if let Err(result) = self.take_part(Vec::new()) {
                return result;
            }
        }
    }

    /// On rank 0: releases the others, with the job's result.
    pub fn finish(self, result: Vec<u8>) {
        let _ = self.take_part(bytes(&Request::Finish(result)));
    }

    fn ask(&self, request: &Request) -> Vec<Answer> {
        self.take_part(bytes(request)).unwrap_or_default()
    }

    /// One round, from rank 0's `request`. Returns the answers there, or the result that ends the job.
    fn take_part(&self, mut request: Vec<u8>) -> Result<Vec<Answer>, Vec<u8>> {
        let (root, mut length) = (self.ranks.process_at_rank(0), [request.len()]);
        broadcast(self.ranks, &mut length);
        request.resize(length[0], 0);
        broadcast(self.ranks, &mut request);
        let own = bytes(&self.answer(read(&request))?);
        let mut lengths = vec![0_usize; self.ranks.size() as usize];
        self.ranks.all_gather_into(&own.len(), &mut lengths[..]);
        let Traffic { rounds, bytes } = self.traffic.get();
        let sent = request.len() + lengths.iter().sum::<usize>() / lengths.len();
        self.traffic.set(Traffic { rounds: rounds + 1, bytes: bytes + sent as u64 });
        // MPI counts in 32 bits, so long answers travel in pieces.
        let (piece, mut all) = ((1 << 30) / lengths.len(), vec![Vec::new(); lengths.len()]);
        for from in (0..lengths.iter().copied().fold(0, usize::max)).step_by(piece) {
            let part = &own[from.min(own.len())..own.len().min(from + piece)];
            if self.ranks.rank() != 0 {
                root.gather_varcount_into(part);
                continue;
            }
            let counts = Vec::from_iter(
                lengths.iter().map(|length| length.saturating_sub(from).min(piece) as i32),
            );
            let starts = Vec::from_iter(
                counts.iter().scan(0, |end, count| Some(std::mem::replace(end, *end + count))),
            );
            let mut gathered = vec![0_u8; counts.iter().sum::<i32>() as usize];
            root.gather_varcount_into_root(
                part,
                &mut PartitionMut::new(&mut gathered[..], &counts[..], &starts[..]),
            );
            for ((whole, &start), &count) in all.iter_mut().zip(&starts).zip(&counts) {
                whole.extend_from_slice(&gathered[start as usize..][..count as usize]);
            }
        }
        Ok(all.iter().filter(|_| self.ranks.rank() == 0).map(|answer| read(answer)).collect())
    }

    fn answer(&self, request: Request) -> Result<Answer, Vec<u8>> {
        let mut answer = Answer::default();
        match request {
            Request::Values(x) => self.shard.values(&x, &mut answer.numbers),
            Request::Jacobian(x) => {
                let own = &mut *self.jacobian.borrow_mut();
                self.shard.jacobian(&x, &mut answer.numbers, own);
                let pattern = (!own.is_dense())
                    .then(|| own.pattern())
                    .map(|it| (it.0.to_vec(), it.1.to_vec()));
                answer.jacobian = own
                    .has_shape(answer.numbers.len(), x.len())
                    .then(|| (own.entries().to_vec(), pattern));
            }
            Request::Weighted { x, weights, counts, s, exact } => {
                let rank = self.ranks.rank() as usize;
                let weights = &weights[counts[..rank].iter().sum()..][..counts[rank]];
                let call = if s.is_empty() { Call::Gradient } else { Call::Gad { s: &s, exact } };
                answer.numbers = vec![0.0; call.answer_len(&x)];
                call.answer(&Weighted { function: self.shard, weights }, &x, &mut answer.numbers);
            }
            Request::Explain(x) => answer.text = self.shard.explain(&x),
            Request::Finish(result) => return Err(result),
        }
        Ok(answer)
    }

    fn stack(
        &self,
        request: &Request,
        n: usize,
        outputs: &mut Vec<f64>,
        jacobian: Option<&mut Jacobian>,
    ) {
        let shard = |Answer { numbers, jacobian, .. }: Answer| {
            let mut shard = Shard { outputs: numbers, jacobian: Jacobian::new() };
            if let Some((entries, pattern)) = jacobian {
                let own = match pattern {
                    Some((starts, columns)) => {
                        shard.jacobian.overwrite_sparse(n, &starts, &columns, None)
                    }
                    None => shard.jacobian.overwrite_dense(shard.outputs.len(), n),
                };
                own.copy_from_slice(&entries);
            }
            shard
        };
        let shards = Vec::from_iter(self.ask(request).into_iter().map(shard));
        Shard::stack(&shards, n, outputs, jacobian);
        if crate::linalg::all_finite(outputs) {
            self.counts.replace(shards.iter().map(|shard| shard.outputs.len()).collect());
        }
    }
}

impl VectorFunction for Gathered<'_> {
    fn values(&self, x: &[f64], outputs: &mut Vec<f64>) {
        self.stack(&Request::Values(x.to_vec()), x.len(), outputs, None);
    }

    fn jacobian(&self, x: &[f64], outputs: &mut Vec<f64>, jacobian: &mut Jacobian) {
        self.stack(&Request::Jacobian(x.to_vec()), x.len(), outputs, Some(jacobian));
    }

    fn weighted_gradient(&self, x: &[f64], weights: &[f64], g: &mut [f64]) -> f64 {
        self.weighted_gad(x, weights, &[], g, &mut [])
    }

    fn weighted_gad(
        &self,
        x: &[f64],
        weights: &[f64],
        s: &[f64],
        g: &mut [f64],
        y: &mut [f64],
    ) -> f64 {
        crate::objective::block_width(x, s, g, y);
        if self.counts.borrow().is_empty() {
            self.values(x, &mut Vec::new());
        }
        let (counts, mut total) = (self.counts.borrow().clone(), vec![0.0; s.len() + x.len() + 2]);
        if counts.is_empty() || counts.iter().sum::<usize>() != weights.len() {
            total.fill(f64::NAN);
        } else {
            let exact = differences::are_banned(s);
            let request = Request::Weighted {
                x: x.to_vec(),
                weights: weights.to_vec(),
                counts,
                s: s.to_vec(),
                exact,
            };
            self.ask(&request).iter().for_each(|answer| add_to(&mut total, &answer.numbers));
        }
        unpack(&total, g, y)
    }

    fn dimension(&self) -> Option<usize> {
        self.shard.dimension()
    }

    fn variable_names(&self) -> Option<Vec<String>> {
        self.shard.variable_names()
    }

    fn explain(&self, x: &[f64]) -> Option<String> {
        let mut answers = self.ask(&Request::Explain(x.to_vec())).into_iter().enumerate();
        answers.find_map(|(rank, answer)| Some(format!("{} (on rank {rank})", answer.text?)))
    }
}
