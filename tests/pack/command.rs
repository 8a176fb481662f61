//! `grantd pack`, as a user runs it.

use std::{
    fs,
    io::Write,
    process::{Command, Stdio},
};

use flate2::{Compression, write::GzEncoder};
use serde_json::{Value, json};

struct Run {
    code: i32,
    out: String,
    errors: String,
}

/// Runs in a folder where `sizes` holds these bytes, which are standard input too.
fn run_in(folder: &tempfile::TempDir, sizes: &[u8], arguments: &str) -> Run {
    let path = folder.path().join("sizes");
    fs::write(&path, sizes).unwrap();
    let output = Command::new(env!("CARGO_BIN_EXE_grantd"))
        .arg("pack")
        .args(arguments.split(' '))
        .current_dir(folder)
        .stdin(Stdio::from(fs::File::open(path).unwrap()))
        .output()
        .unwrap();
    Run {
        code: output.status.code().unwrap(),
        out: String::from_utf8(output.stdout).unwrap(),
        errors: String::from_utf8(output.stderr).unwrap(),
    }
}

fn run(sizes: &[u8], arguments: &str) -> Run {
    run_in(&tempfile::tempdir().unwrap(), sizes, arguments)
}

fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn json_lists_every_piece_by_bin() {
    let run = run(b"6 7", "- --capacity 10 --algorithm nf-f --json");
    let expected = json!({
        "algorithm": "nf-f", "capacity": 10, "overhead": 1, "items": 2, "cuts": 1, "lower_bound": 2,
        "bins": [
            [{"item": 0, "size": 6, "overhead": 0}, {"item": 1, "size": 3, "overhead": 1}],
            [{"item": 1, "size": 4, "overhead": 1}],
        ],
    });
    assert_eq!(serde_json::from_str::<Value>(&run.out).unwrap(), expected);
}

#[test]
fn a_small_packing_is_drawn_above_its_totals() {
    let expected = " 0  ████████████++░░░░░░  6, 3 of 7
 1  ++░░░░░░░░▓▓▓▓······  4 of 7, 2
    █▓ whole  ░ fragment  + overhead  · wasted

algorithm  items  bins  lower bound  cuts  payload
nf-f           3     2            2     1   75.00%
";
    let run = run(b"6 7 2", "sizes --capacity 10 --algorithm nf-f");
    assert_eq!(run.out, expected);
}

#[test]
fn a_large_packing_gets_its_totals_alone() {
    let run = run("5 ".repeat(1000).as_bytes(), "- --capacity 10");
    assert!(run.out.lines().count() < 5 && run.out.contains(" 500 "));
}

#[test]
fn the_picture_names_every_piece() {
    let folder = tempfile::tempdir().unwrap();
    let arguments = "- --capacity 10 --algorithm nf-f --svg";
    let saved = run_in(&folder, b"6 7", &format!("{arguments} bins.svg"));
    let svg = fs::read_to_string(folder.path().join("bins.svg")).unwrap();
    for tooltip in ["item 0: 6", "item 1: 3 of 7", "item 1: 4 of 7", "wasted: 5"] {
        assert!(svg.contains(&format!("<title>{tooltip}</title>")), "{svg}");
    }
    assert!(saved.out.contains("lower bound"));
    assert_eq!(run(b"6 7", &format!("{arguments} -")).out, svg);
}

#[test]
fn a_crowded_bin_makes_a_small_picture() {
    let svg = run("1 ".repeat(9000).as_bytes(), "- --capacity 9999 --svg -").out;
    assert!(svg.contains("<title>whole: 9000</title>") && svg.len() < 10_000);
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let text = "\u{feff}Size\r\n6\r\n\r\n7\r2";
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let clean = run(b"6 7 2", "sizes --capacity 10").out;
    for bytes in [text.as_bytes(), &utf16, &gzipped(&utf16)] {
        assert_eq!(run(bytes, "sizes --capacity 10").out, clean);
    }
}

#[test]
fn failures_name_their_cause_and_print_no_result() {
    let long_line = gzipped(&[b' '; 1 << 20]).repeat(33);
    let cases: [(&[u8], &str, i32, &str); 11] = [
        (b"3", "- --capacity 0", 2, "--capacity"),
        (b"3", "- --capacity 9 --algorithm ffd-f", 2, "--bins"),
        (b"3", "sizes --capacity 9 --svg ./sizes", 2, "would both use"),
        (b"3", "- --capacity 9 --svg - --json", 2, "--svg"),
        (b"3", "- --capacity 9 --svg no/bins.svg", 1, "no/bins.svg"),
        (b"3", "missing --capacity 9", 1, "missing"),
        (b"# none", "- --capacity 9", 1, "no sizes"),
        (b"3\n4.5", "sizes --capacity 9", 1, "sizes: line 2: `4.5`"),
        (b"3 77", "- --capacity 9 --algorithm nf", 1, "77"),
        (b"9 9 9", "- --capacity 9 --bins 2", 1, "into 2 bins"),
        (&long_line, "sizes --capacity 9", 1, "32 MiB"),
    ];
    for (sizes, arguments, code, cause) in cases {
        let run = run(sizes, arguments);
        assert_eq!((run.code, run.out.as_str()), (code, ""), "{arguments}");
        assert!(run.errors.contains(cause), "{}", run.errors);
    }
}

#[test]
fn a_comma_that_may_be_a_decimal_mark_is_warned_about() {
    let run = run(b"3\n4,5\n", "- --capacity 12");
    assert!(run.out.contains("5, 4, 3") && run.errors.contains("line 2: `4,5`"));
}
