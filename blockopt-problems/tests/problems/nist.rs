use blockopt_problems::nist::Dataset;

use crate::command::blockopt;

/// NIST's layout around made-up data: 2 x² with residuals (1, −0.5, 0.0625).
/// They are orthogonal to both columns of the Jacobian, so (2, 2) is the minimizer.
const FILE: &str = "NIST/ITL StRD
Dataset Name:  DanWood           (DanWood.dat)

Data:          1 Response Variable  (y = energy)
  b1 =   1         1.5          2.0000000000E+00  1.0E-02
  b2 =   3         2.5          2.0000000000E+00  1.0E-02

Residual Sum of Squares:                    1.25390625E+00
Number of Observations:                            3

Data:  y              x
      3.0E0        1.0E0
      7.5E0        2.0E0
      32.0625E0    4.0E0
";

fn summary(bytes: &[u8]) -> String {
    format!("{:?}", Dataset::parse(bytes).unwrap())
}

#[test]
fn a_file_is_read() {
    let dataset = Dataset::parse(FILE.as_bytes()).unwrap();
    assert_eq!((dataset.name(), &dataset.certified), ("DanWood", &vec![2.0, 2.0]));
    assert_eq!(dataset.starts, [[1.0, 3.0], [1.5, 2.5]]);
    assert_eq!(dataset.objective().value(&[0.0, 0.0]), 9.0 + 56.25 + 32.0625 * 32.0625);
    assert!((dataset.correct_digits(&[2.0002, 2.0]) - 4.0).abs() < 1e-9);
    assert_eq!(dataset.correct_digits(&[2.0, 2.0]), 11.0);
    assert_eq!(dataset.correct_digits(&[f64::NAN, 2.0]), 0.0);
}

#[test]
fn line_ends_and_byte_order_marks_make_no_difference() {
    let marked = format!("\u{feff}{}", FILE.split_once('\n').unwrap().1);
    let variants = [
        FILE.replace('\n', "\r\n").into_bytes(),
        FILE.replace('\n', "\r").into_bytes(),
        FILE.replace('\n', " \n\n").replace("  ", "\t").into_bytes(),
        FILE.trim_end().into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        marked.into_bytes(),
    ];
    for variant in variants {
        assert_eq!(summary(&variant), summary(FILE.as_bytes()));
    }
}

#[test]
fn damage_is_reported_with_its_line() {
    for (good, bad, line, cause) in [
        ("DanWood ", "Nobody ", 2, "\"Nobody\" is none of"),
        ("  b2 =", "  b3 =", 6, "`b2 =`"),
        ("2.5 ", "", 6, "expected 4 numbers, found 3"),
        ("7.5E0", "7,5E0", 13, "\"7,5E0\" is not a finite number"),
        ("7.5E0", "NaN", 13, "not a finite number"),
        ("7.5E0", "7.6E0", 8, "has been changed"),
        ("      32.0625E0    4.0E0\n", "", 13, "2 observations, but 3 are declared"),
    ] {
        for ending in ["\n", "\r\n", "\r"] {
            let text = FILE.replace(good, bad).replace('\n', ending);
            let error = Dataset::parse(text.as_bytes()).unwrap_err();
            assert!(error.line == line && error.reason.contains(cause), "{bad}: {error}");
        }
    }
}

#[test]
fn a_file_cut_anywhere_before_its_last_number_is_refused() {
    for end in 0..FILE.rfind("4.0E0").unwrap() {
        assert!(Dataset::parse(&FILE.as_bytes()[..end]).is_err(), "cut at {end}");
    }
}

#[test]
fn the_command_runs_a_folder_and_names_a_damaged_file() {
    let folder = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("nist");
    let _ = std::fs::remove_dir_all(&folder);
    std::fs::create_dir(&folder).unwrap();
    assert!(blockopt("nist nist").2.contains("no .dat file"));

    std::fs::write(folder.join("good.dat"), FILE).unwrap();
    let (code, out, _) = blockopt("nist nist");
    assert!(code == 0 && out.contains("2 of 2 starts"), "{out}");
    assert!(blockopt("nist nist --fit").1.contains("Minimum, errors to "));
    assert_eq!(blockopt("nist nist --max-iterations 1").0, 1);
    assert_eq!(blockopt("nist nist --max-iterations 1 --allow-misses 2").0, 0);

    std::fs::write(folder.join("torn.dat"), FILE.replace("7.5E0", "?")).unwrap();
    let (code, out, error) = blockopt("nist nist");
    assert!(code == 2 && out.is_empty() && error.contains("torn.dat: line 13"), "{error}");
}
