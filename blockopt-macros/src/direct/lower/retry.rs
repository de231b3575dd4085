//! Finds many marks in one pass.
//!
//! Starting over for each mark would be quadratic in the length of a body. So a statement that
//! adds one is tried again in place, with the marked variable patched up. That spoils the pass's
//! code, which is thrown away, but the pass goes on to find the other marks.

use super::marks::Kind;
use super::scope::State;
use super::{Halt, Lower, Lowerer};

impl Lowerer<'_, '_> {
    pub(super) fn retried<T>(&mut self, statement: impl Fn(&mut Self) -> Lower<T>) -> Lower<T> {
        let (program, loops) = (self.program.position(), self.loops.position());
        let (visible, suspended) = (self.scope.visible.clone(), self.scope.suspended.len());
        let (region, targets, memos) = (self.region, self.targets.len(), self.memos.len());
        loop {
            match statement(self) {
                Err(Halt::Restart) => self.is_spoiled = true,
                other => return other,
            }
            self.program.go_back(&program);
            self.loops.go_back(loops);
            self.scope.visible.clone_from(&visible);
            self.scope.suspended.truncate(suspended);
            self.region = region;
            self.targets.truncate(targets);
            self.memos.truncate(memos);
            visible.iter().for_each(|&id| self.patch(id));
        }
    }

    /// Brings a variable in line with its mark, if that has changed since it was declared.
    fn patch(&mut self, id: usize) {
        let binding = &self.scope.bindings[id];
        let (name, depth, mut mark) = (binding.pattern, binding.depth, self.mark(binding.key()));
        if mark == binding.mark {
            return;
        }
        self.scope.bindings[id].mark = mark.clone();
        if let State::Value(value) = &self.scope.bindings[id].state {
            mark.kind = mark.kind.or(&Kind::of(value));
        }
        if !mark.kind.holds_data() {
            let inner = self.program.leave_frames(depth);
            self.scope.bindings[id].state = State::Cell(self.marked_cell(name, &mark));
            self.program.enter_frames(inner);
        }
    }
}
