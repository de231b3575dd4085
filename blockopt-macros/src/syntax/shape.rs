//! Which parts of a value depend on x.

/// Deeper nesting is forgotten, so that the analysis of `v = vec![v]` ends.
const DEEPEST: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Data,
    /// Comes from a parameter that one caller may fill with data, and another from x.
    Maybe,
    /// Comes from the differentiated parameter.
    Sure,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Shape {
    /// No value, or one whose type comes from elsewhere: `return`, the contents of `None`.
    Hole,
    /// Known to hold no float.
    Discrete,
    /// Anything. If `lifted`, the floats in it already have the recording type.
    Leaf {
        level: Level,
        lifted: bool,
    },
    /// A collection, an iterator, an `Option` or a `Result`.
    Sequence(Box<Shape>),
    Tuple(Vec<Shape>),
    /// A local closure. The slot of its result comes first, then one for each parameter.
    Closure {
        slots: usize,
        arity: usize,
    },
}

impl Shape {
    pub const DATA: Self = Self::unsure(Level::Data);

    /// A value whose floats may have either type.
    pub const fn unsure(level: Level) -> Self {
        Self::Leaf { level, lifted: false }
    }

    /// A value whose floats have the recording type, unless it is data.
    pub fn at(level: Level) -> Self {
        Self::Leaf { level, lifted: level > Level::Data }
    }

    pub fn sequence(element: Self) -> Self {
        Self::Sequence(Box::new(element.cut(DEEPEST)))
    }

    pub fn tuple(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::Tuple(parts.into_iter().map(|part| part.cut(DEEPEST)).collect())
    }

    pub fn level(&self) -> Level {
        match self {
            Self::Leaf { level, .. } => *level,
            Self::Sequence(element) => element.level(),
            Self::Tuple(parts) => Self::highest(parts),
            Self::Hole | Self::Discrete | Self::Closure { .. } => Level::Data,
        }
    }

    pub fn highest(shapes: &[Self]) -> Level {
        shapes.iter().map(Self::level).max().unwrap_or(Level::Data)
    }

    pub fn is_active(&self) -> bool {
        self.level() > Level::Data
    }

    /// Whether the value may hold a plain `f64`.
    pub fn has_plain(&self) -> bool {
        self.any(&|part| matches!(part, Self::Leaf { lifted: false, .. }))
    }

    pub fn has_floats(&self) -> bool {
        self.any(&|part| matches!(part, Self::Leaf { .. }))
    }

    pub fn has_hole(&self) -> bool {
        self.any(&|part| *part == Self::Hole)
    }

    pub fn element(&self) -> Self {
        match self {
            Self::Sequence(element) => (**element).clone(),
            other => other.flat(),
        }
    }

    /// Part `index` of a tuple.
    pub fn part(&self, index: usize) -> Self {
        match self {
            Self::Tuple(parts) if index < parts.len() => parts[index].clone(),
            other => other.flat(),
        }
    }

    /// The same value with its structure forgotten.
    pub fn flat(&self) -> Self {
        match self {
            Self::Hole | Self::Discrete | Self::Leaf { .. } => self.clone(),
            _ => Self::Leaf { level: self.level(), lifted: self.is_active() && !self.has_plain() },
        }
    }

    /// The shape after lifting.
    pub fn lifted(&self) -> Self {
        self.map(&|part| match part {
            Self::Leaf { level, .. } => Self::at(Level::Maybe.max(*level)),
            other => other.clone(),
        })
    }

    /// The shape of a place that several values flow into: all are lifted if one is active.
    pub fn settled(&self) -> Self {
        if self.is_active() {
            self.lifted()
        } else {
            self.clone()
        }
    }

    /// The shape once the types of the holes are known.
    pub fn filled(&self) -> Self {
        self.map(&|part| if *part == Self::Hole { Self::DATA } else { part.clone() })
    }

    /// What is known of a value that may have either shape.
    pub fn join(&self, other: &Self) -> Self {
        use Shape::*;
        match (self, other) {
            (Hole, shape) | (shape, Hole) => shape.clone(),
            (Leaf { level: a, lifted: p }, Leaf { level: b, lifted: q }) => {
                Leaf { level: *a.max(b), lifted: *p && *q }
            }
            // Both have one type, so one without floats speaks for the other.
            (Discrete, Discrete | Leaf { .. }) | (Leaf { .. }, Discrete) => Discrete,
            (Discrete, shape) | (shape, Discrete) => shape.clone(),
            (closure @ Closure { .. }, _) | (_, closure @ Closure { .. }) => closure.clone(),
            (Sequence(a), Sequence(b)) => Self::sequence(a.join(b)),
            (Tuple(a), Tuple(b)) if a.len() == b.len() => {
                Tuple(a.iter().zip(b).map(|(a, b)| a.join(b)).collect())
            }
            (leaf @ Leaf { .. }, shape) | (shape, leaf @ Leaf { .. }) => {
                shape.map(&|part| part.join(leaf))
            }
            (a, b) => a.join(&b.flat()),
        }
    }

    fn any(&self, test: &impl Fn(&Self) -> bool) -> bool {
        match self {
            Self::Sequence(element) => element.any(test),
            Self::Tuple(parts) => parts.iter().any(|part| part.any(test)),
            other => test(other),
        }
    }

    fn map(&self, change: &impl Fn(&Self) -> Self) -> Self {
        match self {
            Self::Sequence(element) => Self::Sequence(Box::new(element.map(change))),
            Self::Tuple(parts) => Self::Tuple(parts.iter().map(|part| part.map(change)).collect()),
            other => change(other),
        }
    }

    fn cut(self, depth: usize) -> Self {
        match self {
            Self::Sequence(_) | Self::Tuple(_) if depth == 0 => self.flat(),
            Self::Sequence(element) => Self::Sequence(Box::new(element.cut(depth - 1))),
            Self::Tuple(parts) => {
                Self::Tuple(parts.into_iter().map(|part| part.cut(depth - 1)).collect())
            }
            other => other,
        }
    }
}
