//! Rust data to Lisp.

use serde::{Serialize, ser};

use crate::api::list::ListBuilder;
use crate::api::{Error, Fe, Result, Value};

#[derive(Clone, Copy)]
pub(super) struct Serializer<'fe>(pub(super) &'fe Fe);

/// A list under construction, which starts with the name of its variant if it has one.
pub(super) struct Compound<'fe> {
    fe: &'fe Fe,
    list: ListBuilder<'fe>,
    key: Option<Value<'fe>>,
}

impl<'fe> Serializer<'fe> {
    fn compound(self, variant: Option<&str>) -> Result<Compound<'fe>> {
        let mut list = ListBuilder::new(self.0);
        variant.into_iter().try_for_each(|name| list.push(self.0.symbol(name)))?;
        Ok(Compound { fe: self.0, list, key: None })
    }
}

macro_rules! scalars {
    ($($method:ident($ty:ty))*) => {$(
        fn $method(self, value: $ty) -> Result<Value<'fe>> {
            self.0.value(value)
        }
    )*};
}

impl<'fe> ser::Serializer for Serializer<'fe> {
    type Ok = Value<'fe>;
    type Error = Error;
    type SerializeSeq = Compound<'fe>;
    type SerializeTuple = Compound<'fe>;
    type SerializeTupleStruct = Compound<'fe>;
    type SerializeTupleVariant = Compound<'fe>;
    type SerializeMap = Compound<'fe>;
    type SerializeStruct = Compound<'fe>;
    type SerializeStructVariant = Compound<'fe>;

    scalars! {
        serialize_bool(bool) serialize_f32(f32) serialize_f64(f64)
        serialize_i8(i8) serialize_i16(i16) serialize_i32(i32) serialize_i64(i64)
        serialize_u8(u8) serialize_u16(u16) serialize_u32(u32) serialize_u64(u64)
        serialize_str(&str) serialize_bytes(&[u8])
    }

    fn serialize_char(self, value: char) -> Result<Value<'fe>> {
        self.0.string(value.encode_utf8(&mut [0; 4]))
    }

    fn serialize_none(self) -> Result<Value<'fe>> {
        Ok(self.0.nil())
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<Value<'fe>> {
        value.serialize(self)
    }

    fn serialize_unit(self) -> Result<Value<'fe>> {
        Ok(self.0.nil())
    }

    fn serialize_unit_struct(self, _: &str) -> Result<Value<'fe>> {
        Ok(self.0.nil())
    }

    fn serialize_unit_variant(self, _: &str, _: u32, variant: &str) -> Result<Value<'fe>> {
        self.0.symbol(variant)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        _: &str,
        value: &T,
    ) -> Result<Value<'fe>> {
        value.serialize(self)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &str,
        _: u32,
        variant: &str,
        value: &T,
    ) -> Result<Value<'fe>> {
        self.0.cons(self.0.symbol(variant), value.serialize(self))
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Compound<'fe>> {
        self.compound(None)
    }

    fn serialize_tuple(self, _: usize) -> Result<Compound<'fe>> {
        self.compound(None)
    }

    fn serialize_tuple_struct(self, _: &str, _: usize) -> Result<Compound<'fe>> {
        self.compound(None)
    }

    fn serialize_tuple_variant(
        self,
        _: &str,
        _: u32,
        variant: &str,
        _: usize,
    ) -> Result<Compound<'fe>> {
        self.compound(Some(variant))
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Compound<'fe>> {
        self.compound(None)
    }

    fn serialize_struct(self, _: &str, _: usize) -> Result<Compound<'fe>> {
        self.compound(None)
    }

    fn serialize_struct_variant(
        self,
        _: &str,
        _: u32,
        variant: &str,
        _: usize,
    ) -> Result<Compound<'fe>> {
        self.compound(Some(variant))
    }
}

/// Implements one of serde's traits for building, given its methods other than `end`.
macro_rules! compound {
    ($($name:ident)+: $methods:tt) => {$(compound!(@one $name $methods);)+};
    (@one $name:ident { $($methods:tt)* }) => {
        impl<'fe> ser::$name for Compound<'fe> {
            type Ok = Value<'fe>;
            type Error = Error;

            $($methods)*

            fn end(self) -> Result<Value<'fe>> {
                Ok(self.list.finish())
            }
        }
    };
}

compound!(SerializeSeq SerializeTuple: {
    fn serialize_element<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<()> {
        self.list.push(value.serialize(Serializer(self.fe)))
    }
});

compound!(SerializeTupleStruct SerializeTupleVariant: {
    fn serialize_field<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<()> {
        ser::SerializeSeq::serialize_element(self, value)
    }
});

compound!(SerializeMap: {
    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<()> {
        self.key = Some(key.serialize(Serializer(self.fe))?);
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<()> {
        self.list.push(self.fe.cons(self.key.take(), value.serialize(Serializer(self.fe))))
    }
});

compound!(SerializeStruct SerializeStructVariant: {
    fn serialize_field<T: Serialize + ?Sized>(&mut self, name: &str, value: &T) -> Result<()> {
        self.key = Some(self.fe.symbol(name)?);
        ser::SerializeMap::serialize_value(self, value)
    }
});
