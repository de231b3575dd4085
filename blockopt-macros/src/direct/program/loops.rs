//! The ways to reverse a loop.

use super::frame::zero_adjoint;
use super::stencil::Carries;
use super::{Frame, Program, Role, Step, Var};
use proc_macro2::TokenStream;
use quote::quote;

/// The pattern and the iterator of a `for`. A plain `loop` has none.
pub type Header = Option<(TokenStream, TokenStream)>;

/// A loop whose body has been written.
pub struct Loop {
    pub header: Header,
    pub body: TokenStream,
    /// Breaks out if the body asked for that.
    pub footer: TokenStream,
    pub frame: Frame,
}

impl Program {
    pub fn enter_loop(&mut self) {
        self.close_run();
        self.frames.push(Frame::at_depth(self.frames.len()));
    }

    /// Call this with the body's last run closed.
    pub fn leave_loop(&mut self) -> Frame {
        let mut frame = self.frames.pop().expect("a loop was entered");
        self.emit(std::mem::take(&mut frame.hoisted));
        frame
    }

    /// Until [`step_back`](Self::step_back), code goes just before the innermost loop.
    pub fn step_outside(&mut self) -> (Frame, TokenStream) {
        let mut frame = self.frames.pop().expect("a loop was entered");
        let code = self.swap_code(std::mem::take(&mut frame.hoisted));
        (frame, code)
    }

    pub fn step_back(&mut self, (mut frame, code): (Frame, TokenStream)) {
        frame.hoisted = self.swap_code(code);
        self.frames.push(frame);
    }

    /// Any loop: each iteration goes on the stack, and the reverse sweep takes them off again.
    pub fn stacked_loop(&mut self, Loop { header, body, footer, frame }: Loop) {
        let header = spelled(header);
        let (declarations, saved) = (&frame.declarations, &frame.saved);
        let (adjoints, reverse) = (frame.adjoints(&[]), frame.reverse());
        if reverse.is_empty() {
            return self.emit(quote!(#header { #declarations #body #footer }));
        }
        let count = self.declare(Role::Record, quote!(= 0_usize));
        let site = self.declare(Role::Record, quote!(= __d::Site::NEW));
        self.emit(quote! {
            #header {
                #declarations
                #body
                __sweep.push(#site, (#(#saved,)*))?;
                #count += 1;
                #footer
            }
        });
        let reverse = quote! {
            for _ in 0..#count {
                let (#(#saved,)*) = __sweep.pop(#site);
                #adjoints
                #reverse
            }
        };
        self.record_loop(Step { reverse, ..frame.outward() }.needing(count).needing(site));
    }

    /// The batch of inner products that the enclosing [`summed_loop`](Self::summed_loop) finishes.
    pub fn batch(&mut self) -> TokenStream {
        self.has_batch = true;
        quote!(__d::Some(&mut __batch))
    }

    /// A loop inside a [`summed_loop`](Self::summed_loop) that adds to the same sum.
    pub fn inner_summed_loop(&mut self, body: Loop) {
        let step = Step { needs: Vec::new(), allocates: false, ..body.frame.outward() };
        let code = self.reversed_at_once(body, false);
        self.emit(code);
        self.record_loop(step);
    }

    /// A loop that only adds to `sum` stores nothing. Each iteration is reversed at once, as if
    /// the sum's adjoint were 1, into a second set of adjoints that the reverse sweep scales.
    ///
    /// The shapes in `in_place` are parts of x, whose own adjoints serve as the second set. That
    /// is right only if the reverse sweep gets here before it has added to them.
    pub fn summed_loop(&mut self, body: Loop, sum: Var, in_place: &[Var]) {
        let seed = sum.adjoint();
        let mut step = Step { needs: Vec::new(), ..body.frame.outward() };
        let (mut before, mut after) = (TokenStream::new(), TokenStream::new());
        if !in_place.is_empty() {
            step.reverse.extend(quote!(__root.scale_adjoints(#seed);));
        }
        for var in step.adjoints.clone() {
            before.extend(zero_adjoint(var));
            if in_place.contains(&var) {
                step.reverse.extend(var.in_memory());
                continue;
            }
            let (adjoint, partial) = (var.adjoint(), self.var(Role::Record));
            after.extend(quote!(#partial = #adjoint;));
            step = step.needing(partial);
            if var.role == Role::Shape {
                let link = self.var(Role::Record);
                before.extend(quote! {
                    let __forked = __d::fork(__sweep, &#var)?;
                    let #var = __forked.0;
                    #link = __forked.1;
                });
                step.reverse.extend(quote!(#link.pull_scaled(#partial, #seed, &mut #adjoint);));
                step = step.needing(link);
            } else {
                step.reverse.extend(quote!(#adjoint.add_product(#partial, #seed);));
            }
        }
        if std::mem::take(&mut self.has_batch) {
            before.extend(quote!(let mut __batch = __d::Batch::<__L>::EMPTY;));
            after.extend(quote!(__batch.finish(__sweep);));
        }
        let stretch = body.frame.stencil.only_stretch(body.frame.shape_steps);
        let fills = self.frame().is_certain() && stretch.is_some_and(|it| in_place.contains(&it));
        self.fills_root |= fills;
        let code = self.reversed_at_once(body, fills);
        self.emit(quote!({ let #seed = __d::Dual::<__L>::ONE; #before #code #after }));
        self.record(step);
    }

    fn reversed_at_once(
        &mut self,
        Loop { header, body, footer, frame }: Loop,
        fills: bool,
    ) -> TokenStream {
        let Carries { before_loop, after_iteration, after_loop } =
            self.carries(&frame.stencil, fills);
        let (declarations, adjoints, reverse) =
            (&frame.declarations, frame.adjoints(&[]), frame.reverse());
        let (mark, release) = match frame.touched.allocates {
            true => (quote!(let __mark = __sweep.mark();), quote!(__sweep.release(__mark);)),
            false => Default::default(),
        };
        let header = spelled(header);
        // The adjoints come first, because a loop inside this one may add to them.
        quote! {
            #before_loop
            #header { #mark #declarations #adjoints #body #reverse #after_iteration #release #footer }
            #after_loop
        }
    }
}

fn spelled(header: Header) -> TokenStream {
    header.map_or(quote!(loop), |(pattern, items)| quote!(for #pattern in #items))
}
