//! From Rust source to printed IR. `UPDATE_EXPECT=1` rewrites the expected text.

use super::*;
use crate::build::build;
use crate::parse::{Function, Options};
use expect_test::{expect, Expect};

/// Builds `body` as an objective, runs the passes, and compares the lines that concern tangents.
fn check(passes: &[Pass], body: &str, expected: Expect) {
    let item =
        syn::parse_str(&format!("fn f(x: &[f64], data: &[f64]) -> f64 {{ {body} }}")).unwrap();
    let function = Function::new(Options::default(), item).unwrap();
    let mut body =
        build(&function, Role::Objective, true).unwrap_or_else(|it| panic!("{}", it.what));
    for pass in passes {
        pass(&mut body);
        verify(&body).unwrap();
    }
    let text = body.to_string();
    let is_plain = |line: &&str| {
        ["`", "observe", "yield", "scope"].iter().any(|it| line.trim().starts_with(it))
    };
    expected
        .assert_eq(&String::from_iter(text.split_inclusive('\n').filter(|line| !is_plain(line))));
}

#[test]
fn a_second_read_of_an_element_is_the_first() {
    let source = "x[0] * x[1] + x[0]";
    check(
        &[common_reads::run],
        source,
        expect![[r#"
        %0 = parameter 0
          %2 = read %0[0]
          %3 = read %0[1]
          %4 = mul %2 %3
          %6 = add %4 %2
          write $1 %6
        %7 = read $1
    "#]],
    );
}

#[test]
fn the_first_loop_sets_the_adjoints_that_it_goes_through() {
    let source = "x.windows(2).map(|p| p[0] * p[1]).sum()";
    check(
        &[accumulations::run, fusion::run, stencils::run, first_writes::run],
        source,
        expect![[r#"
            %0 = parameter 0
              loop #13 `t12 in :: core::iter::IntoIterator::into_iter((x).windows(t7))`, fused into 1 * $2, carry %4 %3, set %3
                  %3 = read %0[#13]
                  %4 = read %0[#13 + 1]
                  %5 = mul %3 %4
                $2 += %5
              %8 = read $2
              write $1 %8
            %9 = read $1
        "#]],
    );
}

#[test]
fn a_product_joins_its_sum() {
    check(
        &[squares::run, products::run],
        "x[0] - x[1] * x[2] + x[3].powi(2)",
        expect![[r#"
        %0 = parameter 0
          %2 = read %0[0]
          %3 = read %0[1]
          %4 = read %0[2]
          %6 = sub_mul %2 %3 %4
          %7 = read %0[3]
          %10 = add_square %6 %7
          write $1 %10
        %11 = read $1
    "#]],
    );
}

#[test]
fn a_variable_that_only_grows_accumulates() {
    let source = "let mut total = x[0]; total -= x[1]; total";
    check(
        &[accumulations::run],
        source,
        expect![[r#"
        %0 = parameter 0
          let `mut total`
          %3 = read %0[0]
          write $2 %3
          %4 = read %0[1]
          $2 -= %4
          %7 = read $2
          write $1 %7
        %8 = read $1
    "#]],
    );
}

#[test]
fn a_short_loop_is_unrolled() {
    let source = "let mut v = x[0]; for i in 0..2 { v *= x[i]; } v";
    check(
        &[unrolling::run],
        source,
        expect![[r#"
        %0 = parameter 0
          let `mut v`
          %3 = read %0[0]
          write $2 %3
            loop #15 `t14 in :: core::iter::IntoIterator::into_iter(0 .. 2)`, unrolled
                %6 = read %0[#15]
                %7 = read $2
                %8 = mul %7 %6
                write $2 %8
          %9 = read $2
          write $1 %9
        %10 = read $1
    "#]],
    );
}

#[test]
fn a_loop_of_products_with_data_is_an_inner_product() {
    let source = "let mut total = 0.0; for i in 0..data.len() { total += data[i] * x[i]; } total";
    check(
        &[accumulations::run, inner_products::run],
        source,
        expect![[r#"
        %0 = parameter 0
            loop #12 `t11 in :: core::iter::IntoIterator::into_iter(0 .. data.len())`, product of %0 into $2
                gather `d::number(&t16)` at #12
          %10 = read $2
          write $1 %10
        %11 = read $1
    "#]],
    );
}

#[test]
fn a_sum_with_a_known_adjoint_is_fused() {
    let source = "3.0 * x.iter().map(|v| v.exp()).sum::<f64>()";
    check(
        &[accumulations::run, fusion::run],
        source,
        expect![[r#"
        %0 = parameter 0
          loop #11 `t10 in :: core::iter::IntoIterator::into_iter((x).iter())`, fused into 3 * $2
              %3 = read %0[#11]
              %4 = exp %3
            $2 += %4
          %7 = read $2
          %9 = mul %8 %7
          write $1 %9
        %10 = read $1
    "#]],
    );
}

#[test]
fn any_other_sum_is_fused_into_a_fork() {
    let source = "x.iter().map(|v| v.exp()).sum::<f64>().ln()";
    check(
        &[accumulations::run, fusion::run],
        source,
        expect![[r#"
        %0 = parameter 0
          %10 = fork %0 for $2
          loop #11 `t10 in :: core::iter::IntoIterator::into_iter((x).iter())`, fused into 1 * $2
              %3 = read %10[#11]
              %4 = exp %3
            $2 += %4
          %7 = read $2
          %8 = ln %7
          write $1 %8
        %9 = read $1
    "#]],
    );
}

#[test]
fn a_recurrence_stays_on_the_stack() {
    let source = "let mut v = 1.0; for w in x { v = v * w + 1.0; } v";
    check(
        &[accumulations::run, fusion::run],
        source,
        expect![[r#"
        %0 = parameter 0
            loop #12 `t11 in :: core::iter::IntoIterator::into_iter(x)`, stacked
              %4 = read %0[#12]
                %6 = read $2
                %7 = mul %6 %4
                %9 = add %7 %8
                write $2 %9
          %10 = read $2
          write $1 %10
        %11 = read $1
    "#]],
    );
}

#[test]
fn a_read_that_a_loop_does_not_change_is_hoisted() {
    let source = "let mut v = 1.0; for d in data { v = v * x[0] + d; } v";
    check(
        &[hoisting::run],
        source,
        expect![[r#"
        %0 = parameter 0
            speculate
              %6 = read %0[0]
            loop #12 `t11 in :: core::iter::IntoIterator::into_iter(data)`, stacked
                %5 = read $2
                %7 = mul %5 %6
                %9 = add %7 %8
                write $2 %9
          %10 = read $2
          write $1 %10
        %11 = read $1
    "#]],
    );
}

#[test]
fn functions_of_one_number_form_a_chain() {
    let source = "let v = x[0] - x[1]; (1.0 + v * v).sqrt().ln()";
    check(
        &[chains::run],
        source,
        expect![[r#"
        %0 = parameter 0
          %2 = read %0[0]
          %3 = read %0[1]
          %4 = sub %2 %3
          let `v`
          %9 = chain %4: mul, add, sqrt, ln
          write $1 %9
        %10 = read $1
    "#]],
    );
}

#[test]
fn a_variable_is_read_once_between_writes() {
    let source = "let mut v = x[0]; v = v * v.sin(); v * v";
    check(
        &[variable_reads::run],
        source,
        expect![[r#"
        %0 = parameter 0
          let `mut v`
          %3 = read %0[0]
          write $2 %3
          %4 = read $2
          %6 = sin %4
          %7 = mul %4 %6
          write $2 %7
          %8 = read $2
          %10 = mul %8 %8
          write $1 %10
        %11 = read $1
    "#]],
    );
}

#[test]
fn neighbouring_reads_are_carried() {
    let source = "x.windows(2).map(|w| w[0] * w[1]).sum()";
    check(
        &[accumulations::run, fusion::run, stencils::run],
        source,
        expect![[r#"
        %0 = parameter 0
          loop #13 `t12 in :: core::iter::IntoIterator::into_iter((x).windows(t7))`, fused into 1 * $2, carry %4 %3
              %3 = read %0[#13]
              %4 = read %0[#13 + 1]
              %5 = mul %3 %4
            $2 += %5
          %8 = read $2
          write $1 %8
        %9 = read $1
    "#]],
    );
}

#[test]
fn a_stretch_of_arithmetic_is_a_table() {
    let source =
        "let mut v = x[0].sin() * x[1]; v += v.powi(2) / data[0]; v = (v - 1.0).exp(); v * v";
    check(
        &[accumulations::run, tables::tabulate],
        source,
        expect![[r#"
        %0 = parameter 0
          begin table #64 of 13 rows
          let `mut v`
          %22 %23 = table #64 of %0: [0], sin 0 0, [1], mul 1 2, given, powi 3 4, given, div 5 6, add 3 7, given, sub 8 9, exp 10 10, mul 11 11
          write $1 %22
          write $6 %23
        %21 = read $1
    "#]],
    );
}

#[test]
fn a_product_of_equal_factors_is_a_square() {
    let source = "(x[0] - x[1]) * (x[0] - x[1]) + x[2].powi(2)";
    check(
        &[common_reads::run, squares::run],
        source,
        expect![[r#"
            %0 = parameter 0
              %2 = read %0[0]
              %3 = read %0[1]
              %4 = sub %2 %3
              %8 = square %4
              %9 = read %0[2]
              %11 = square %9
              %12 = add %8 %11
              write $1 %12
            %13 = read $1
        "#]],
    );
}

#[test]
fn a_sum_gets_a_kernel_with_masks_for_its_branches() {
    let source = "let mut total = 0.0; for i in 0..data.len() {
        if data[i] > 0.0 { total += (x[0] * x[i]).exp(); }
    } total";
    check(
        &[accumulations::run, hoisting::run, fusion::run, rows::run],
        source,
        expect![[r#"
        %0 = parameter 0
            speculate
              %6 = read %0[0]
            loop #12 `t11 in :: core::iter::IntoIterator::into_iter(0 .. data.len())`, fused into 1 * $2, kernel of %0[?], uniform %6: select select mul select exp select
                if `data[i] > 0.0`
                  %7 = read %0[#12]
                  %8 = mul %6 %7
                  %9 = exp %8
                  $2 += %9
                or
          %12 = read $2
          write $1 %12
        %13 = read $1
    "#]],
    );
}

#[test]
fn a_map_gets_a_kernel_and_a_recurrence_none() {
    let source = "let mut u = x.to_vec();
        for i in 1..u.len() { u[i] += x[i - 1] * x[i]; }
        for i in 1..u.len() { u[i] *= u[i - 1]; }
        u[0]";
    check(
        &[rows::run],
        source,
        expect![[r#"
        %0 = parameter 0
          %2 = to_vec %0
          let `mut u`
          write $3 %2
            loop #15 `t14 in :: core::iter::IntoIterator::into_iter(1 .. u.len())`, stacked, kernel of %0[#15], %0[#15 + 1], $3[#15 + 1]: mul add
                %6 = read %0[#15]
                %7 = read %0[#15 + 1]
                %8 = mul %6 %7
                %9 = read $3[#15 + 1]
                %10 = add %9 %8
                write $3[#15 + 1] %10
            loop #48 `t47 in :: core::iter::IntoIterator::into_iter(1 .. u.len())`, stacked
                %13 = read $3[#48]
                %14 = read $3[#48 + 1]
                %15 = mul %14 %13
                write $3[#48 + 1] %15
          %16 = read $3[0]
          write $1 %16
        %17 = read $1
    "#]],
    );
}

#[test]
fn a_time_loop_recycles_what_its_variables_do_not_keep() {
    let source = "let mut u = x.to_vec(); for _ in data { u = step(&u); } u[0]";
    check(
        &[time_loops::run],
        source,
        expect![[r#"
        %0 = parameter 0
          %2 = to_vec %0
          let `mut u`
          write $3 %2
            loop #15 `t14 in :: core::iter::IntoIterator::into_iter(data)`, stacked, recycle all but $3, in windows
                %6 = read $3
                %7 = read %6
                %8 = step %7
                write $3 %8
          %9 = read $3[0]
          write $1 %9
        %10 = read $1
    "#]],
    );
}
