//! A host outside the workspace, which `tests/crates.sh` builds with Cargo's default profile.
//!
//! There the kernel is not optimised, and its frames are at their largest.

use fe::{ErrorKind, Options, Value};

fn main() {
    let checks = || -> fe::Result<()> {
        for roots in [256, 1 << 16] {
            let fe = Options::new().roots(roots).open(4 << 20)?;
            fe.register("again", |thunk: &Value| thunk.call::<()>(()))?;
            fe.exec("(= depth (fn (n) (if (is n 0) 0 (+ 1 (depth (- n 1))))))")?;
            assert_eq!(fe.call::<u32>("depth", (100,))?, 100);
            // Reading takes none of the thread's stack, so only the roots bound its depth.
            let kind = if roots == 256 { ErrorKind::StackOverflow } else { ErrorKind::Incomplete };
            assert_eq!(fe.exec("(".repeat(100_000)).unwrap_err().kind(), kind);
            for script in ["(depth -1)", "(= f (fn () (again f))) (f)"] {
                assert_eq!(fe.exec(script).unwrap_err().kind(), ErrorKind::StackOverflow);
            }
        }
        Ok(())
    };
    std::thread::spawn(checks).join().unwrap().unwrap();
    println!("ok");
}
