//! What an error remembers of the forms that were under evaluation.

use alloc::string::String;
use alloc::vec::Vec;

use super::{Fe, Location};
use crate::object::Obj;

/// How many frames are kept from each end of the call list.
const KEPT: usize = 16;

/// How many bytes of a form are kept: as many as the C report shows.
const WIDTH: usize = 63;

/// One form that was under evaluation when an error was raised.
#[derive(Clone, Debug)]
pub struct Frame {
    form: String,
    location: Option<Location>,
    depth: usize,
}

impl Frame {
    /// The form as `print` shows it, cut off with `...` after 63 bytes.
    pub fn form(&self) -> &str {
        &self.form
    }

    /// Where the form starts, if it was read from a [`Source`](crate::Source).
    pub fn location(&self) -> Option<&Location> {
        self.location.as_ref()
    }

    /// How many forms were under evaluation inside this one. It jumps where frames are left out.
    pub fn depth(&self) -> usize {
        self.depth
    }
}

#[derive(Default)]
pub(super) struct Traceback {
    pub(super) frames: Vec<Frame>,
    pub(super) location: Option<Location>,
}

impl Traceback {
    /// Notes a call list, unless the error has passed through a longer one on its way here.
    pub(super) fn fill(&mut self, fe: &Fe, calls: Obj) {
        if !self.frames.is_empty() {
            return;
        }
        let locate = |form| fe.existing_state()?.locations.get(form);
        let outermost = calls.elements().count().saturating_sub(KEPT);
        for (depth, form) in calls.elements().enumerate() {
            if self.location.is_none() {
                self.location = locate(form);
            }
            if depth < KEPT || depth >= outermost {
                self.frames.push(Frame { form: start_of(fe, form), location: locate(form), depth });
            }
        }
    }
}

fn start_of(fe: &Fe, form: Obj) -> String {
    let mut bytes = Vec::with_capacity(WIDTH + 3);
    crate::text::write_bounded(&fe.0, form, false, &mut |byte| {
        bytes.push(byte);
        bytes.len() <= WIDTH
    });
    if bytes.len() > WIDTH {
        bytes.truncate(WIDTH);
        bytes.extend(b"...");
    }
    String::from_utf8(bytes).unwrap_or_else(|it| String::from_utf8_lossy(it.as_bytes()).into())
}
