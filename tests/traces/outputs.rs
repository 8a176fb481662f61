//! Outputs that must not destroy a file, named as a shell names them.

use std::{fs, os::unix::fs::PermissionsExt, path::PathBuf, process::Command};

use super::assert_mentions;

const TRACE: &str = "bytes\n100\n1500\n";
const MANY: &str = "replay --workload imix --count 20000 --policy nf-f";

/// A folder that holds `trace`, and `old` with the text "old".
pub struct Shell(tempfile::TempDir);

impl Shell {
    pub fn new() -> Self {
        let shell = Self(tempfile::tempdir().unwrap());
        shell.write("trace", TRACE);
        shell.write("old", "old");
        shell
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    /// The exit code, standard output and standard error of a script that may call `grantd`.
    pub fn run(&self, script: &str) -> (i32, String, String) {
        let mut shell = Command::new("sh");
        shell.arg("-c").arg(format!("grantd() {{ \"$0\" \"$@\"; }}; {script}"));
        let output = shell.arg(env!("CARGO_BIN_EXE_grantd")).current_dir(&self.0).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn mode(&self, name: &str) -> u32 {
        fs::metadata(self.path(name)).unwrap().permissions().mode() & 0o777
    }
}

#[test]
fn one_file_under_two_names_is_refused_and_left_alone() {
    for script in [
        "grantd replay - --grants trace < trace",
        "grantd replay - --report trace < trace",
        "grantd pack - --capacity 9 --svg trace < trace",
        "grantd replay /dev/stdin --grants trace < trace",
        "ln trace hard; grantd replay trace --grants hard",
        "ln -s trace soft; grantd pack trace --capacity 9 --svg soft",
        "grantd replay trace --grants - >> trace",
        "grantd replay trace >> trace",
        "grantd replay trace --report old >> old",
        "ln old hard; grantd replay trace --grants old --report hard",
        "mkdir sub; grantd replay trace --grants new --report sub/../new",
        "ln -s new soft; grantd replay trace --grants new --report soft",
        "grantd replay trace --json --grants /dev/stdout",
        "cat trace | grantd replay - --config /dev/stdin",
    ] {
        let shell = Shell::new();
        let (code, _, error) = shell.run(script);
        assert_eq!(
            (code, &*shell.read("trace"), &*shell.read("old")),
            (2, TRACE, "old"),
            "{script}"
        );
        assert_mentions(&error, &["would both use"]);
    }
}

#[test]
fn a_device_may_be_shared() {
    let script = "grantd replay trace --json --grants /dev/null --report /dev/null > /dev/null";
    assert_eq!(Shell::new().run(script), (0, String::new(), String::new()));
}

#[test]
fn a_failed_run_leaves_the_old_file_and_no_new_one() {
    let small_disk = "trap '' XFSZ; ulimit -f 1;";
    for script in [
        format!("{small_disk} grantd replay trace --report old"),
        format!("{small_disk} grantd replay trace --report new"),
        format!("{small_disk} grantd pack trace --capacity 9 --svg old"),
        "(cat trace; echo lots) | grantd replay - --report new".into(),
    ] {
        let shell = Shell::new();
        assert_eq!(shell.run(&script).0, 1, "{script}");
        assert_eq!((&*shell.read("old"), &*shell.run("ls -A").1), ("old", "old\ntrace\n"));
    }
}

#[test]
fn a_report_follows_a_link_and_keeps_the_mode() {
    let shell = Shell::new();
    let links = "umask 027; chmod 604 old; mkdir sub; ln -s ../old sub/a; ln -s ../new sub/b";
    let reports = "grantd replay trace --report sub/a && grantd replay trace --report sub/b";
    assert_eq!(shell.run(&format!("{links}; {reports} && test -h sub/a -a -h sub/b")).0, 0);
    assert!(shell.read("old").ends_with("</html>\n") && shell.read("new") == shell.read("old"));
    assert_eq!((shell.mode("old"), shell.mode("new")), (0o604, 0o640));
}

#[test]
fn a_pipe_or_an_open_file_is_written_directly() {
    for script in [
        "mkfifo pipe; cat pipe > new & grantd replay trace --report pipe && wait && test -p pipe",
        "ln old new; grantd replay trace --report /dev/fd/3 3> old",
    ] {
        let shell = Shell::new();
        assert_eq!(shell.run(script).0, 0, "{script}");
        assert!(shell.read("new").ends_with("</html>\n"), "{script}");
    }
}

#[test]
fn a_closed_pipe_ends_only_its_own_output() {
    for (call, ending) in [
        (format!("{MANY} --grants - --report new"), "</html>\n"),
        (format!("{MANY} --json --grants /dev/fd/3 3>&1 > new"), "}\n"),
        ("pack trace --capacity 2 --overhead 0 --json --svg /dev/fd/3 3>&1 > new".into(), "}\n"),
    ] {
        let shell = Shell::new();
        shell.run(&format!("(grantd {call}; echo $? > code) | head -c 1"));
        assert_eq!(shell.read("code"), "0\n", "{call}");
        assert!(shell.read("new").ends_with(ending), "{call}");
    }
}

#[test]
fn a_closed_pipe_that_is_the_only_output_ends_the_run() {
    let shell = Shell::new();
    let endless = "replay --workload imix --count 1000000000000 --grants -";
    shell.run(&format!("(grantd {endless}; echo $? > code) | head -c 1"));
    assert_eq!(shell.read("code"), "0\n");
}
