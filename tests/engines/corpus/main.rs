//! Forty objectives as people write them, each checked against differences or exact derivatives,
//! on whichever engine the macro chooses. `tests/engines/tape` runs the same cases on the tape.

mod cases;
#[path = "../../common/support.rs"]
#[rustfmt::skip]
mod support;

#[test]
fn most_cases_never_need_the_tape() {
    let direct = cases::ALL.iter().filter(|(_, check)| blockopt::__private::stays_direct(check));
    let numbers: Vec<&str> = direct.map(|(path, _)| &path[..2]).collect();
    println!("{} cases: {numbers:?}", numbers.len());
    assert!(numbers.len() >= 28 && numbers.starts_with(&["01", "02", "03", "04"]));
}
