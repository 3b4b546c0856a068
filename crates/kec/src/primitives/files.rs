//! Reading and writing files.

use std::ffi::OsString;
use std::fs::{self, File, OpenOptions};
use std::io::{Read, Seek, SeekFrom, Write};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::PathBuf;

use fe::{Args, Error, ErrorKind, Fe, Result, Value};

use crate::containers::{Blob, MAX_LEN};
use crate::operands::{Operands, charge_bytes, complaint};
use crate::text::{arena_bytes, bounded, stream};

pub(super) fn register(fe: &Fe) -> Result<()> {
    fe.register_variadic("read-file", read_file)?;
    fe.register_variadic("read-blob", |fe, args| {
        Blob::from_bytes(fe, &contents(args, MAX_LEN + 1, "read-blob")?)
    })?;
    fe.register_variadic("write-file", |_, args| {
        write(args, File::options().write(true).truncate(true), "write-file")
    })?;
    fe.register_variadic("append-file", |_, args| {
        write(args, File::options().append(true), "append-file")
    })?;
    fe.register_variadic("file-exists?", |fe, mut args| {
        Ok(fe.boolean(path(&mut args, "file-exists?")?.exists()))
    })?;
    fe.register_variadic("list-dir", list_dir)
}

fn path(args: &mut Args<'_>, who: &str) -> Result<PathBuf> {
    Ok(OsString::from_vec(bounded(&args.value()?, 4096, who, "path")?).into())
}

/// The error `WHO: PROBLEM`, about a file.
pub(super) fn failure(who: &str, problem: &str) -> Error {
    complaint(who, problem).with_kind(ErrorKind::Io)
}

/// The first `limit` bytes of the file that the first argument names.
fn contents(mut args: Args<'_>, limit: usize, who: &str) -> Result<Vec<u8>> {
    let path = path(&mut args, who)?;
    let file = File::open(&path).ok().filter(|_| !path.is_dir());
    let mut file = file.ok_or_else(|| failure(who, "cannot open file"))?;
    let len = file.seek(SeekFrom::End(0)).and_then(|len| file.rewind().map(|()| len));
    let len = len.map_err(|_| failure(who, "not a seekable file"))?.min(limit as u64);
    charge_bytes(args.fe(), len as usize)?;
    let mut bytes = Vec::new();
    file.take(len).read_to_end(&mut bytes).map_err(|_| failure(who, "cannot read file"))?;
    Ok(bytes)
}

/// A string ends at the first zero byte. One that `contents` has cut short is too long for the
/// arena.
fn read_file<'a>(fe: &'a Fe, args: Args<'a>) -> Result<Value<'a>> {
    let bytes = contents(args, arena_bytes(fe), "read-file")?;
    fe.string(&bytes[..memchr::memchr(0, &bytes).unwrap_or(bytes.len())])
}

fn write<'a>(mut args: Args<'a>, options: &mut OpenOptions, who: &str) -> Result<Value<'a>> {
    let (fe, path, value) = (args.fe(), path(&mut args, who)?, args.value()?);
    // The file opens with the first piece, so a value that cannot be written leaves it as it was.
    let mut opened: Option<File> = None;
    let mut send = |bytes: &[u8]| {
        let file = opened.take().map_or_else(|| options.create(true).open(&path), Ok);
        let file = opened.insert(file.map_err(|_| failure(who, "cannot open file for writing"))?);
        file.write_all(bytes).map_err(|_| failure(who, "short write"))
    };
    if value.is::<Blob>() {
        let blob = value.borrow::<Blob>()?;
        charge_bytes(fe, blob.len())?;
        send(&blob)?;
    } else {
        stream(&value, false, send)?;
    }
    Ok(fe.boolean(true))
}

fn list_dir<'a>(fe: &'a Fe, mut args: Args<'a>) -> Result<Value<'a>> {
    let unreadable = |_| failure("list-dir", "cannot open directory");
    let mut entries = fs::read_dir(path(&mut args, "list-dir")?).map_err(unreadable)?;
    entries.try_fold(fe.nil(), |names, entry| {
        fe.charge(1)?;
        fe.cons(fe.string(entry.map_err(unreadable)?.file_name().as_bytes()), names)
    })
}
