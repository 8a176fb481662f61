//! The program, run in a folder of its own.

use std::{fs, process::Command};

use serde_json::Value;
use tempfile::TempDir;

pub const TRACE: &str = "time,minislots,sid\n0,60,7\n0,60,8\n1,5,7\n";

pub struct Folder(TempDir);

impl Folder {
    pub fn with(files: &[(&str, &str)]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        for (name, text) in [("trace.csv", TRACE)].iter().chain(files) {
            fs::write(folder.path().join(name), text).unwrap();
        }
        Self(folder)
    }

    /// The exit code, with standard output after a success and standard error after a failure.
    pub fn run(&self, arguments: &str) -> (i32, String) {
        let mut command = Command::new(env!("CARGO_BIN_EXE_grantd"));
        command.env_clear().current_dir(&self.0);
        let output = command.args(arguments.split(' ')).output().unwrap();
        let text = if output.status.success() { output.stdout } else { output.stderr };
        (output.status.code().unwrap(), String::from_utf8(text).unwrap())
    }

    pub fn replay(&self, arguments: &str) -> (i32, String) {
        self.run(&format!("replay {arguments}"))
    }

    /// What a call that must succeed prints.
    pub fn text(&self, arguments: &str) -> String {
        let (code, text) = self.run(arguments);
        assert_eq!(code, 0, "{text}");
        text
    }

    pub fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.text(&format!("replay {arguments} --json"))).unwrap()
    }

    pub fn read(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).unwrap()
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path().join(name)).unwrap()
    }
}
