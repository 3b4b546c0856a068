//! Some other Rust static library that a host links beside ours.

/// Returns 42 by way of the allocator, formatting and a caught panic.
#[unsafe(no_mangle)]
pub extern "C" fn neighbour_answer() -> i32 {
    std::panic::set_hook(Box::new(|_| {}));
    let caught = std::panic::catch_unwind(|| panic!("expected")).is_err();
    format!("4{}", 1 + i32::from(caught)).parse().unwrap_or(0)
}
