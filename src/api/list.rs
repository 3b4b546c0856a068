//! Pairs and lists.

use super::{Error, ErrorKind, Fe, IntoValue, Result, Value};
use crate::object::{Obj, Pair, RawCell};

impl Fe {
    /// A new pair.
    #[inline]
    pub fn cons<'fe>(
        &'fe self,
        car: impl IntoValue<'fe>,
        cdr: impl IntoValue<'fe>,
    ) -> Result<Value<'fe>> {
        self.pair_of(self.value(car)?, self.value(cdr)?)
    }

    fn pair_of(&self, car: Value<'_>, mut cdr: Value<'_>) -> Result<Value<'_>> {
        let rest = cdr.rooted()?;
        let first = car.into_obj()?;
        self.handle(self.alloc(RawCell::pair(first, rest), [first, rest])?)
    }

    /// A new list of `items`. They may be `Result`s, and then the first error is returned.
    pub fn list<'fe>(
        &'fe self,
        items: impl IntoIterator<Item: IntoValue<'fe>>,
    ) -> Result<Value<'fe>> {
        let mut list = ListBuilder::new(self);
        items.into_iter().try_for_each(|item| list.push(item))?;
        Ok(list.finish())
    }
}

/// A list that grows at its end. Nothing else can see its pairs until it is finished.
pub(super) struct ListBuilder<'fe> {
    list: Value<'fe>,
    last: Option<Pair>,
}

impl<'fe> ListBuilder<'fe> {
    #[inline]
    pub(super) fn new(fe: &'fe Fe) -> Self {
        Self { list: fe.nil(), last: None }
    }

    #[inline]
    pub(super) fn push(&mut self, item: impl IntoValue<'fe>) -> Result<()> {
        let fe = self.list.fe();
        let item = fe.value(item)?.into_obj()?;
        let pair = fe.alloc(RawCell::pair(item, Obj::nil()), [item; 2])?;
        match self.last {
            Some(last) => last.set_cdr(pair),
            None => self.list.retarget(pair)?,
        }
        self.last = pair.as_pair();
        Ok(())
    }

    #[inline]
    pub(super) fn finish(self) -> Value<'fe> {
        self.list
    }
}

impl<'fe> Value<'fe> {
    /// Whether this is a pair.
    #[inline]
    pub fn is_pair(&self) -> bool {
        self.obj().and_then(Obj::as_pair).is_some()
    }

    #[inline]
    fn pair(&self) -> Result<Pair> {
        self.obj().and_then(Obj::as_pair).ok_or_else(|| self.mismatch("pair"))
    }

    /// The car of a pair, or nil of nil. It is an error for anything else.
    #[inline]
    pub fn car(&self) -> Result<Self> {
        if self.is_nil() { Ok(self.fe().nil()) } else { self.fe().handle(self.pair()?.car()) }
    }

    /// The cdr of a pair, or nil of nil. It is an error for anything else.
    #[inline]
    pub fn cdr(&self) -> Result<Self> {
        if self.is_nil() { Ok(self.fe().nil()) } else { self.fe().handle(self.pair()?.cdr()) }
    }

    /// Replaces the car of a pair.
    #[inline]
    pub fn set_car(&self, value: impl IntoValue<'fe>) -> Result<()> {
        self.store(self.fe().value(value)?, Pair::set_car)
    }

    /// Replaces the cdr of a pair.
    #[inline]
    pub fn set_cdr(&self, value: impl IntoValue<'fe>) -> Result<()> {
        self.store(self.fe().value(value)?, Pair::set_cdr)
    }

    #[inline]
    fn store(&self, value: Self, write: fn(Pair, Obj)) -> Result<()> {
        let value = value.into_obj()?;
        let pair = self.pair()?;
        self.fe().check_unconfined()?;
        self.fe().0.will_write(pair);
        write(pair, value);
        Ok(())
    }

    /// The elements of this list. It ends with an error if the list is dotted or circular.
    ///
    /// ```
    /// let fe = fe::Interpreter::new();
    /// let mut sum = 0;
    /// for element in &fe.eval::<fe::Value>("'(1 2 3)")? {
    ///     sum += element?.to::<i32>()?;
    /// }
    /// assert_eq!(sum, 6);
    /// # Ok::<(), fe::Error>(())
    /// ```
    #[inline]
    pub fn iter(&self) -> Elements<'fe> {
        let rest = self.obj().map_or_else(|| self.try_clone(), |obj| self.fe().handle(obj));
        Elements { rest: Some(rest), taken: 0 }
    }
}

/// An iterator over a list, from [`Value::iter`]. The list may change meanwhile.
#[derive(Debug)]
pub struct Elements<'fe> {
    /// `None` once it has ended.
    rest: Option<Result<Value<'fe>>>,
    taken: usize,
}

/// Whether a list is seen to be circular at `pair`, which has `taken` elements before it.
///
/// It looks ahead at each power of two, so a cycle is found within a few turns of it. Whatever is
/// done to the list meanwhile, it cannot have more elements than the arena has cells.
#[inline]
fn is_circular(fe: &Fe, pair: Pair, taken: usize) -> bool {
    let returns = || pair.cdr().pairs().take(taken).any(|later| later.obj() == pair.obj());
    taken >= fe.0.heap.count() || taken >= 16 && taken.is_power_of_two() && returns()
}

impl<'fe> Iterator for Elements<'fe> {
    type Item = Result<Value<'fe>>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let Some(Ok(rest)) = &mut self.rest else { return self.rest.take() };
        let pair = rest.obj().and_then(Obj::as_pair);
        let Some(pair) = pair.filter(|&pair| !is_circular(rest.fe(), pair, self.taken)) else {
            return self.end().map(Err);
        };
        self.taken += 1;
        let element = pair.car();
        // A pair always has a pin here, so moving on does not allocate.
        Some(rest.retarget(pair.cdr()).and_then(|()| rest.fe().handle(element)))
    }
}

impl Elements<'_> {
    fn end(&mut self) -> Option<Error> {
        let rest = self.rest.take()?.ok().filter(|rest| !rest.is_nil())?;
        let circular = || Error::new("circular list").with_kind(ErrorKind::Conversion);
        Some(if rest.is_pair() { circular() } else { rest.mismatch("pair") })
    }
}

impl<'fe> IntoIterator for &Value<'fe> {
    type Item = Result<Value<'fe>>;
    type IntoIter = Elements<'fe>;

    #[inline]
    fn into_iter(self) -> Elements<'fe> {
        self.iter()
    }
}
