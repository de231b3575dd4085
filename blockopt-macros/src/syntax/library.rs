//! The library methods, functions and macros that the analysis knows by name.

/// What a method does with its receiver and its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Returns no float. Float arguments are compared with the receiver.
    Query,
    /// Returns the receiver's contents in some form. Its arguments hold no float.
    View,
    /// Returns one element.
    Element,
    /// Returns a sequence of sub-sequences.
    Chunks,
    /// Returns two sub-sequences.
    Split,
    /// Returns an element and a sub-sequence, if there are any.
    SplitEnd,
    /// Combines the receiver with arguments of its own type.
    Combine,
    /// Returns an element, or else its argument.
    ElementOr,
    /// Stores its last argument as an element.
    Store,
    /// Stores the elements of its argument.
    StoreAll,
    Enumerate,
    Zip,
    Chain,
    Flatten,
    Unzip,
    Collect,
    /// `sum` and `product`.
    Total,
    /// Takes a function of this many elements.
    Apply(usize, Yields),
    /// Carries a value from each element to the next.
    Fold,
    Scan,
    MapOr,
    /// Takes the failure's description, which is not differentiated.
    Failure,
}

/// What a method that takes a function returns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Yields {
    Nothing,
    Receiver,
    /// A sequence of the function's results.
    Results,
    /// The contents of the function's results.
    Contents,
    /// Some element, or the function's result in its place.
    Element,
    /// The receiver, whose elements the function's results may replace.
    Merged,
}

const METHODS: &[(Method, &str)] = &[
    (
        Method::Query,
        "len is_empty count capacity is_some is_none is_ok is_err contains_key to_string nrows \
         ncols ndim is_nan is_finite is_infinite is_normal is_subnormal is_sign_positive \
         is_sign_negative classify partial_cmp total_cmp cmp eq ne lt le gt ge contains \
         starts_with ends_with to_bits",
    ),
    (
        Method::View,
        "iter iter_mut into_iter cloned copied clone to_vec to_owned into_owned rev skip take \
         step_by peekable cycle by_ref fuse drain as_slice as_mut_slice as_ref as_mut as_deref \
         borrow borrow_mut into_boxed_slice into_vec into_inner first last first_mut last_mut get \
         get_mut next next_back nth peek pop pop_front pop_back front back values values_mut \
         into_values ok into try_into swap reverse rotate_left rotate_right truncate clear \
         reserve split_off repeat copy_within entry each_ref powi abs sqrt cbrt exp exp2 exp_m1 \
         ln ln_1p log2 log10 recip sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh \
         sin_cos to_degrees to_radians floor ceil round round_ties_even trunc fract signum",
    ),
    (Method::Element, "unwrap expect unwrap_or_default remove swap_remove or_default"),
    (Method::Chunks, "windows chunks chunks_mut chunks_exact chunks_exact_mut rchunks"),
    (Method::Split, "split_at split_at_mut"),
    (Method::SplitEnd, "split_first split_last split_first_mut split_last_mut"),
    (
        Method::Combine,
        "powf log atan2 hypot midpoint rem_euclid div_euclid mul_add max min clamp copysign or",
    ),
    (Method::ElementOr, "unwrap_or"),
    (
        Method::Store,
        "push push_back push_front insert fill resize or_insert get_or_insert replace set",
    ),
    (
        Method::StoreAll,
        "extend extend_from_slice append copy_from_slice clone_from_slice clone_from \
         swap_with_slice",
    ),
    (Method::Enumerate, "enumerate"),
    (Method::Zip, "zip"),
    (Method::Chain, "chain"),
    (Method::Flatten, "flatten concat as_flattened"),
    (Method::Unzip, "unzip"),
    (Method::Collect, "collect"),
    (Method::Total, "sum product"),
    (
        Method::Apply(1, Yields::Nothing),
        "any all position rposition for_each try_for_each retain retain_mut sort_by_key \
         is_some_and is_none_or is_ok_and partition_point binary_search_by and_modify \
         map_inplace",
    ),
    (Method::Apply(2, Yields::Nothing), "sort_by sort_unstable_by dedup_by"),
    (
        Method::Apply(1, Yields::Receiver),
        "filter find take_while skip_while inspect min_by_key max_by_key partition",
    ),
    (Method::Apply(2, Yields::Receiver), "min_by max_by select_nth_unstable_by"),
    (Method::Apply(1, Yields::Results), "map mapv"),
    (Method::Apply(0, Yields::Results), "then"),
    (Method::Apply(1, Yields::Contents), "flat_map filter_map map_while find_map and_then"),
    (Method::Apply(0, Yields::Element), "unwrap_or_else"),
    (Method::Apply(2, Yields::Merged), "reduce"),
    (Method::Apply(1, Yields::Merged), "mapv_inplace mapv_into"),
    (Method::Apply(0, Yields::Merged), "fill_with resize_with or_insert_with get_or_insert_with"),
    (Method::Fold, "fold rfold try_fold"),
    (Method::Scan, "scan"),
    (Method::MapOr, "map_or map_or_else"),
    (Method::Failure, "ok_or ok_or_else map_err"),
];

/// Types of nalgebra, ndarray and num-complex, without their sizes.
const GENERIC_TYPES: &str = "Vector DVector SVector OVector RowVector RowDVector RowSVector \
    RowOVector VectorView DVectorView SVectorView VectorViewMut DVectorViewMut SVectorViewMut \
    Matrix DMatrix SMatrix OMatrix MatrixXx MatrixView MatrixViewXx DMatrixView SMatrixView \
    MatrixViewMut MatrixViewMutXx DMatrixViewMut SMatrixViewMut Point OPoint Rotation Translation \
    Isometry IsometryMatrix Similarity Quaternion UnitQuaternion UnitComplex Unit UnitVector \
    DualQuaternion UnitDualQuaternion SimilarityMatrix Cholesky LU FullPivLU QR ColPivQR SVD \
    SymmetricEigen Array ArrayD ArrayBase ArcArray CowArray ArrayView ArrayViewD ArrayViewMut \
    ArrayViewMutD Zip Complex";

/// Traits whose functions are called by path, and work on any number.
const GENERIC_TRAITS: &str =
    "Float Real RealField ComplexField Signed Zero One Clone From Into TryFrom \
    Default Iterator IntoIterator PartialOrd PartialEq Add Sub Mul Div Neg Pow";

/// Macros that only read their arguments, to print them or to check them.
const READING_MACROS: &str = "print println eprint eprintln write writeln format format_args \
    assert assert_eq assert_ne debug_assert debug_assert_eq debug_assert_ne ensure anyhow trace \
    debug info warn error s";

const DIVERGING_MACROS: &str = "panic unreachable todo unimplemented bail";

const COLLECTING_MACROS: &str = "vec vector dvector matrix dmatrix point array";

pub fn lists(names: &str, name: &str) -> bool {
    names.split_ascii_whitespace().any(|listed| listed == name)
}

pub fn method(name: &str) -> Option<Method> {
    thread_local! {
        static BY_NAME: std::collections::HashMap<&'static str, Method> = METHODS
            .iter()
            .flat_map(|(kind, names)| names.split_ascii_whitespace().map(|name| (name, *kind)))
            .collect();
    }
    BY_NAME.with(|table| table.get(name).copied())
}

/// Whether a method of this name hands out mutable access to its receiver.
pub fn lends_mutably(name: &str) -> bool {
    name.contains("_mut")
        || name.ends_with("_inplace")
        || lists("entry apply zip_apply get_or_insert get_or_insert_with", name)
}

/// Whether this method of `f64` gives an `f64`.
pub fn is_arithmetic(name: &str) -> bool {
    lists(
        "powi abs sqrt cbrt exp exp2 exp_m1 ln ln_1p log2 log10 recip sin cos tan asin acos atan \
         sinh cosh tanh asinh acosh atanh to_degrees to_radians floor ceil round round_ties_even \
         trunc fract signum powf log atan2 hypot midpoint rem_euclid div_euclid mul_add max min \
         clamp copysign",
        name,
    )
}

/// Whether methods of this name are known to leave their receivers as they are.
pub fn only_reads(name: &str) -> bool {
    is_arithmetic(name)
        || method(name) == Some(Method::Query)
        || lists(
            "iter into_iter windows chunks chunks_exact split_at clone to_vec to_owned as_slice \
             as_ref first last get sin_cos dot cross norm norm_squared transpose column row trace \
             determinant sum unwrap expect",
            name,
        )
}

/// Whether methods of this name are known to change them.
pub fn changes(name: &str) -> bool {
    lends_mutably(name)
        || matches!(method(name), Some(Method::Store | Method::StoreAll))
        || lists("pop swap remove swap_remove clear truncate reverse rotate_left rotate_right sort_by drain", name)
}

/// Whether a method returns an iterator.
pub enum Iterates {
    Always,
    OnIterators,
    Never,
}

pub fn iterates(name: &str) -> Iterates {
    if lists("iter into_iter chain flat_map filter_map windows chunks chunks_exact", name) {
        Iterates::Always
    } else if lists("map copied cloned take skip step_by filter zip rev enumerate flatten", name) {
        Iterates::OnIterators
    } else {
        Iterates::Never
    }
}

pub fn is_generic_type(name: &str) -> bool {
    let letters = name.split(|c: char| c.is_ascii_digit()).next().unwrap_or(name);
    lists(GENERIC_TYPES, letters)
}

/// Which argument from the end is a rotation's axis-angle vector, in this function of nalgebra.
pub fn axis_angle_from_end(owner: &str, name: &str) -> Option<usize> {
    let is_rigid = lists("Rotation3 UnitQuaternion Isometry3 IsometryMatrix3", owner);
    match name {
        "new" if lists("Similarity3 SimilarityMatrix3", owner) => Some(1),
        _ => (is_rigid && lists("new from_scaled_axis rotation", name)).then_some(0),
    }
}

/// Whether the run time has better derivatives for nalgebra's method of this name.
pub fn is_mended(name: &str) -> bool {
    let names =
        "scaled_axis slerp lerp_slerp symmetric_eigen symmetric_eigenvalues svd singular_values";
    lists(names, name.trim_start_matches("try_"))
}

/// Whether the run time may have a rule for a method of whole matrices, with so many arguments.
pub fn has_matrix_rule(name: &str, arguments: usize) -> bool {
    let names = [
        "cholesky lu qr q unpack inverse try_inverse determinant symmetric_eigen \
         symmetric_eigenvalues singular_values recompose exp",
        "dot tr_mul ad_mul solve pseudo_inverse solve_lower_triangular solve_upper_triangular",
        "svd svd_unordered solve",
    ];
    let name = name.strip_suffix("_mut").filter(|it| it.contains("solve")).unwrap_or(name);
    let name = match name.contains("_triangular") {
        true => {
            name.trim_start_matches("tr_").trim_start_matches("ad_").trim_end_matches("_unchecked")
        }
        false => name,
    };
    cfg!(feature = "matrices") && names.get(arguments).is_some_and(|names| lists(names, name))
}

/// The method of a matrix that does what `new` of this decomposition does.
pub fn decomposing_method(owner: &str) -> Option<&'static str> {
    let methods = [
        ("Cholesky", "cholesky"),
        ("LU", "lu"),
        ("QR", "qr"),
        ("SVD", "svd"),
        ("SymmetricEigen", "symmetric_eigen"),
    ];
    methods.iter().find(|it| cfg!(feature = "matrices") && it.0 == owner).map(|it| it.1)
}

/// Whether a library's constructor may return its type inside an `Option` or the like.
pub fn may_wrap(name: &str) -> bool {
    // Of those called `new`, Cholesky's may fail.
    ["try_", "new", "_between", "_and_get", "from_homogeneous", "from_shape"]
        .iter()
        .any(|part| name.contains(part))
}

pub fn is_generic_trait(name: &str) -> bool {
    lists(GENERIC_TRAITS, name)
}

/// What a macro does with its arguments.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Macro {
    Reads,
    Diverges,
    Collects,
    Unknown,
}

pub fn macro_named(name: &str) -> Macro {
    [
        (READING_MACROS, Macro::Reads),
        (DIVERGING_MACROS, Macro::Diverges),
        (COLLECTING_MACROS, Macro::Collects),
    ]
    .into_iter()
    .find_map(|(names, kind)| lists(names, name).then_some(kind))
    .unwrap_or(Macro::Unknown)
}
