//! A compiled unit, a function or a loop, as it lies in one block of the heap:
//! a header, the instructions, the records of their paths, and the shape of the environment.
//!
//! A frame's registers are the parameters, the environment, the link to the caller, and then
//! variables and temporaries, which come and go like a stack. A call's arguments are the caller's
//! topmost registers and become the callee's first.

use core::cell::Cell;

use super::path::{Record, Ref};
use super::value::Value;
use crate::object::{CELL_BYTES, Obj, Word};

/// The index of a register in its frame.
pub(super) type Reg = u8;

/// What an instruction does. `a`, `b` and `c` are registers unless said otherwise, and `k` is the
/// wide operand. One that cannot do its work does none of it, and hands the frame to the walker.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(super) enum Op {
    /// Hands the frame to the walker.
    Exit,
    /// `a = b`
    Move,
    /// `a = k`
    Const,
    /// `a = ` the value in the global binding `k`
    Global,
    /// The global of the symbol `k` `= a`
    SetGlobal,
    /// `a = ` the value of binding number `c` in the environment `b`
    Binding,
    /// Binding number `c` in the environment `b` `= a`
    SetBinding,
    /// `a = ` the environment `c`, with `k` bound to `b`
    Bind,
    /// `a = ` a func, or if `c` a macro, of the environment `b` and the definition `k`. The `Const`
    /// after it is never executed, and remembers the heat to give the closures.
    Closure,
    /// `a = b op c`
    Add,
    Sub,
    Mul,
    Div,
    /// `a = b op k`
    AddConst,
    SubConst,
    MulConst,
    DivConst,
    /// `a = (car b)`
    Car,
    /// `a = (cdr b)`
    Cdr,
    /// `a = (cons b c)`
    Cons,
    /// `a = ` a list of the `c` registers from `b` on
    List,
    /// `(setcar a b)`
    SetCar,
    /// `(setcdr a b)`
    SetCdr,
    /// `a = (get b k)`
    #[cfg(feature = "edition-2025")]
    Get,
    /// `a = b`, which must be a number
    CheckNumber,
    /// `a = b`, which must be a pair
    CheckPair,
    /// `a = b`, which must be a func or a cfunc
    CheckCallable,
    Jump,
    /// The `If` family jumps when its condition equals the flag `c`. This one tests `a`.
    IfHolds,
    /// `(atom a)`
    IfAtom,
    /// `(is a b)`
    IfIs,
    /// `(is a k)`, for a number `k`
    IfIsConst,
    /// `(is a k)`, for the symbol in cell number `k`
    IfIsSymbol,
    /// `a < b`
    IfLess,
    /// `a <= b`
    IfLessEq,
    /// `a < k`
    IfLessConst,
    /// `a <= k`
    IfLessEqConst,
    /// `k < a`
    IfConstLess,
    /// `k <= a`
    IfConstLessEq,
    /// Calls `c` with the `b` registers from `a` on. A `Resume` follows.
    Call,
    /// The same, for the value in the global binding `k`.
    CallGlobal,
    /// Prints `a` if `b` is 1, and then a space if `c` or else a newline. A `Resume` follows.
    Print,
    /// Never executed: it tells a return that the callee's frame was at `a`, and the result goes to
    /// `b`. After a tail call, `c` is the register of the link, and otherwise zero.
    Resume,
    /// Returns `a`. The link is in `b`.
    Return,
}

#[derive(Clone, Copy)]
#[repr(C, align(8))]
pub(super) struct Instr {
    pub(super) op: Op,
    pub(super) a: u8,
    pub(super) b: u8,
    pub(super) c: u8,
    /// How many instructions and records further on its resume point is.
    pub(super) point: u16,
    /// For a jump, the steps to refund if it is taken. For `Resume` and `Return`, the steps paid
    /// for the code after it. For the rest, the registers in use, should it have to collect.
    pub(super) extra: i16,
    /// A value or an object; in a jump, the distance and half of a number.
    pub(super) k: Value,
}

const _: () = assert!(size_of::<Instr>() == size_of::<Record>());

impl Instr {
    pub(super) fn new(op: Op, a: u8, b: u8, c: u8) -> Self {
        Self { op, a, b, c, point: 0, extra: 0, k: Value(0) }
    }

    pub(super) fn with_value(self, value: Value) -> Self {
        Self { k: value, ..self }
    }

    pub(super) fn with_object(self, obj: Obj) -> Self {
        self.with_value(Value::object(obj))
    }

    pub(super) fn with_half(self, half: u32) -> Self {
        self.with_value(Value(u64::from(half) << 32 | u64::from(self.k.bits() as u32)))
    }

    /// A jump by this many instructions.
    pub(super) fn with_distance(self, instrs: isize) -> Self {
        let bytes = instrs as i32 * size_of::<Self>() as i32;
        self.with_value(Value(u64::from(bytes as u32))).with_half(self.half())
    }

    #[inline(always)]
    pub(super) fn value(&self) -> &Value {
        &self.k
    }

    /// # Safety
    ///
    /// The instruction must have been made `with_object`, and its code must be valid.
    #[inline(always)]
    pub(super) unsafe fn object(&self) -> Obj {
        // SAFETY: valid code refers only to its live source and to symbols.
        unsafe { self.k.assume_object() }
    }

    #[inline(always)]
    pub(super) fn half(&self) -> u32 {
        (self.k.bits() >> 32) as u32
    }

    /// The length of a jump in bytes.
    #[inline(always)]
    pub(super) fn distance(&self) -> isize {
        self.k.bits() as i32 as isize
    }
}

/// What a unit was compiled from. All of that source can be reached from here.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Key {
    /// A function's `(params . body)`, or a loop's test.
    pub(super) head: Ref,
    /// A loop's body.
    pub(super) tail: Ref,
    /// For a loop, how many bindings at the front of its environment no closure shares.
    pub(super) private: Option<u8>,
}

/// What running a unit takes.
#[derive(Clone, Copy, Default)]
pub(super) struct Needs {
    /// The steps of all its code laid end to end, paid on entry and refunded as parts are skipped.
    pub(super) steps: u16,
    pub(super) instrs: u16,
    pub(super) records: u16,
    pub(super) registers: u8,
    /// The parameters, or for a loop the bindings that it keeps in registers and then any value.
    pub(super) params: u8,
    /// Whether the last parameter takes the remaining arguments.
    pub(super) variadic: bool,
    /// Whether it makes closures.
    pub(super) closes: bool,
}

/// The header of a unit.
#[repr(C, align(8))]
pub(super) struct Code {
    /// The next unit in the same bucket of the cache.
    pub(super) next: Cell<*const Code>,
    pub(super) key: Key,
    pub(super) needs: Needs,
    /// The length of the environment that it runs in.
    pub(super) shape_len: u8,
    /// One more than the arguments that can be passed as they are. `VARIADIC` if none can, and
    /// zero, like the rest of the header, once the unit has been dropped.
    pub(super) arity: u8,
}

impl Code {
    pub(super) const VARIADIC: u8 = u8::MAX;

    /// The header is padded to a whole number of instructions, which keeps records within cells.
    const BYTES: usize = size_of::<Self>().next_multiple_of(size_of::<Instr>());

    fn shape_offset(needs: &Needs) -> usize {
        Self::BYTES + (usize::from(needs.instrs) + usize::from(needs.records)) * size_of::<Instr>()
    }

    pub(super) fn cells_for(needs: &Needs, shape_len: u8) -> usize {
        (Self::shape_offset(needs) + usize::from(shape_len) * size_of::<Ref>()).div_ceil(CELL_BYTES)
    }
}

/// A pointer to the block of a unit, which must not be used after a collection unless it is valid.
#[derive(Clone, Copy)]
pub(super) struct Unit(*mut Code);

impl Unit {
    /// # Safety
    ///
    /// `block` must hold a unit, valid or dropped since the last collection.
    #[inline(always)]
    pub(super) unsafe fn at(block: Word) -> Self {
        Self(block.cast())
    }

    pub(super) fn block(self) -> Word {
        self.0.cast()
    }

    /// The first field of the header that may be read; the others are meaningless if it is zero.
    #[inline(always)]
    pub(super) fn arity(self) -> u8 {
        // SAFETY: the block is still there.
        unsafe { (*self.0).arity }
    }

    #[inline(always)]
    pub(super) fn header(&self) -> &Code {
        // SAFETY: the block is still there, and callers have seen that it is valid.
        unsafe { &*self.0 }
    }

    #[inline(always)]
    pub(super) fn start(self) -> *mut Instr {
        self.0.wrapping_byte_add(Code::BYTES).cast()
    }

    pub(super) fn cells(self) -> usize {
        Code::cells_for(&self.header().needs, self.header().shape_len)
    }

    /// The names in the environment that the unit was compiled for, innermost first.
    pub(super) fn shape(&self) -> &[Cell<Ref>] {
        let Code { needs, shape_len, .. } = self.header();
        // SAFETY: `cells_for` left room for them.
        unsafe {
            core::slice::from_raw_parts(
                self.0.byte_add(Code::shape_offset(needs)).cast(),
                usize::from(*shape_len),
            )
        }
    }

    /// Zeroes all but the records, which suspended frames may still need and which are harmless.
    pub(super) fn erase(self) {
        let instrs = usize::from(self.header().needs.instrs) * size_of::<Instr>();
        // SAFETY: these bytes are the unit's, and no frame refers to an instruction any more.
        unsafe { self.0.cast::<u8>().write_bytes(0, Code::BYTES + instrs) };
    }
}
