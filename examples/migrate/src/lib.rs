//! The part of the host that moves to Rust first. Compare `c/tank.c`.

#![forbid(unsafe_code)]

use fe::{Error, Fe, Foreign, Result};

struct Tank {
    level: f32,
    capacity: f32,
}

impl Foreign for Tank {
    const NAME: &str = "tank";
}

fn fill(tank: &mut Tank, litres: f32) -> Result<f32> {
    let excess = tank.level + litres - tank.capacity;
    if excess > 0.0 {
        return Err(Error::new(format_args!("tank overflows by {excess}")));
    }
    tank.level += litres;
    Ok(tank.level)
}

/// Defines `tank` and `fill`.
pub fn bind_tanks(fe: &Fe) -> Result<()> {
    fe.register("tank", |capacity: f32| Tank { level: 0.0, capacity })?;
    fe.register("fill", fill)
}
