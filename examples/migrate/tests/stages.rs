//! Every stage behaves the same.

use std::process::Command;

const EXPECTED: &str = "\
tick 1 level 2
tick 2 level 6
tick 3 level 11
error: tank overflows by 4
error: tank overflows by 4
";

#[test]
fn each_stage_prints_the_same() {
    let stages =
        [env!("CARGO_BIN_EXE_all-c"), env!("CARGO_BIN_EXE_mixed"), env!("CARGO_BIN_EXE_all-rust")];
    for stage in stages {
        let output = Command::new(stage).arg("pump.fe").output().unwrap();
        assert_eq!(String::from_utf8_lossy(&output.stdout), EXPECTED, "{stage}");
        assert!(output.status.success(), "{stage}");
    }
}
