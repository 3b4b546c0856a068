//! What a kernel is: its dialect, its numbers, and which functions it exports.

/// The 30 functions of rxi/fe, which every kernel must export but for [`FILE_FUNCTIONS`].
pub const BASE_FUNCTIONS: &str = "fe_open fe_close fe_handlers fe_error fe_nextarg fe_type fe_isnil fe_pushgc \
    fe_restoregc fe_savegc fe_mark fe_cons fe_bool fe_number fe_string fe_symbol fe_cfunc fe_ptr \
    fe_list fe_car fe_cdr fe_write fe_writefp fe_tostring fe_tonumber fe_toptr fe_set fe_read \
    fe_readfp fe_eval";

/// The two that firmware without stdio leaves out.
pub const FILE_FUNCTIONS: [&str; 2] = ["fe_writefp", "fe_readfp"];

/// The 19 that the KEC kernel adds, of which a kernel may export any.
pub const OPTIONAL_FUNCTIONS: &str = "fe_register_ptr_type fe_ptr_typed fe_ptr_is_type fe_set_ptr \
    fe_set_userdata fe_userdata fe_bound fe_protect_symbol fe_symbol_protected \
    fe_set_symbol_protection_enabled fe_macroexpand1 fe_set_instr_budget fe_get_instr_count \
    fe_reset_instr_count fe_arena_stats fe_object_size fe_min_arena_bytes fe_symbols fe_fn_params";

/// The calls that make up the instruction budget.
pub const BUDGET_FUNCTIONS: [&str; 3] =
    ["fe_set_instr_budget", "fe_get_instr_count", "fe_reset_instr_count"];

/// A dialect of Fe.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "command", derive(clap::ValueEnum))]
pub enum Dialect {
    /// rxi/fe, which assigns with `=`.
    Fe,
    /// The KEC kernel, which assigns with `set`.
    Kec,
    /// The 2025 edition, which has no reference to be compared with.
    #[cfg_attr(feature = "command", value(name = "2025"))]
    Fe2025,
}

impl Dialect {
    /// Every dialect.
    pub const ALL: [Self; 3] = [Self::Fe, Self::Kec, Self::Fe2025];

    /// The name used in options and paths.
    pub fn name(self) -> &'static str {
        match self {
            Self::Fe => "fe",
            Self::Kec => "kec",
            Self::Fe2025 => "2025",
        }
    }

    /// The name of our library for it.
    pub fn library(self) -> &'static str {
        match self {
            Self::Fe => "libfe",
            Self::Kec => "libfe-kec",
            Self::Fe2025 => "libfe-2025",
        }
    }

    /// The name of the assignment primitive.
    pub fn assignment(self) -> &'static str {
        match self {
            Self::Fe | Self::Fe2025 => "=",
            Self::Kec => "set",
        }
    }

    /// Rewrites source in the fe dialect for this dialect.
    pub fn respell(self, source: &str) -> String {
        match self {
            // There, dividing by zero is an error.
            Self::Fe2025 => source.replace("(/ 1 0)", "inf").replace("(/ 0 0)", "(+ nan)"),
            _ => source.replace("(= ", &format!("({} ", self.assignment())),
        }
    }
}

/// The type of `fe_Number`. The 2025 edition, whose numbers are its own, counts as having floats.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Number {
    /// As in the references.
    Float,
    /// As in many forks.
    Double,
}

impl Number {
    /// Its name in C, and as a setting.
    pub fn name(self) -> &'static str {
        if self == Self::Float { "float" } else { "double" }
    }
}

/// What a comparison may use. Both sides are held to the reference's profile.
#[derive(Clone, Debug)]
pub struct Profile {
    /// The language that the kernel speaks.
    pub dialect: Dialect,
    /// Its numbers.
    pub number: Number,
    /// The optional functions that it lacks.
    pub missing: Vec<String>,
    /// Whether its contexts are opened with our extras.
    pub extras: bool,
}

impl Profile {
    /// A kernel with all 49 functions.
    pub fn complete(dialect: Dialect) -> Self {
        Self { dialect, number: Number::Float, missing: Vec::new(), extras: false }
    }

    /// The pinned reference of `dialect`.
    pub fn pinned(dialect: Dialect) -> Self {
        match dialect {
            Dialect::Fe => {
                let missing = OPTIONAL_FUNCTIONS.split(' ').map(String::from).collect();
                Self { missing, ..Self::complete(dialect) }
            }
            Dialect::Kec | Dialect::Fe2025 => Self::complete(dialect),
        }
    }

    /// Whether the function called `name` may be used.
    pub fn has(&self, name: &str) -> bool {
        !self.missing.iter().any(|missing| missing == name)
    }

    /// How many of the 49 functions the kernel exports.
    pub fn function_count(&self) -> usize {
        BASE_FUNCTIONS
            .split(' ')
            .chain(OPTIONAL_FUNCTIONS.split(' '))
            .filter(|name| self.has(name))
            .count()
    }
}
