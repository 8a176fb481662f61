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

/// The capacity, the overhead and the sizes that a call packs, and its warnings.
fn problem(text: &str, flags: &str) -> (u64, u64, Vec<u64>, String) {
    let run = run(text.as_bytes(), format!("- --algorithm nf-f --json {flags}").trim_end());
    assert_eq!(run.code, 0, "{text:?}: {}", run.errors);
    let packing: Value = serde_json::from_str(&run.out).unwrap();
    let number = |value: &Value| value.as_u64().unwrap();
    let mut sizes = vec![0; number(&packing["items"]) as usize];
    for piece in packing["bins"].as_array().unwrap().iter().flat_map(|bin| bin.as_array().unwrap())
    {
        sizes[number(&piece["item"]) as usize] += number(&piece["size"]);
    }
    (number(&packing["capacity"]), number(&packing["overhead"]), sizes, run.errors)
}

#[test]
fn an_instance_gives_its_capacity_and_its_items() {
    let expected = (10, 1, vec![6, 6, 4], String::new());
    for (format, text) in [
        ("bpplib", "3\n10\n6\n6\n4\n"),
        ("bpplib", "Set 1, easy\r\n\r\n3 # items\r\n10\r\n6 6 4\r\n\u{1a}"),
        ("bpplib", "3 10\n6.0\n6.0\n4e0\nEOF\n"),
        ("cutting-stock", "2\n10\n6\t2\n4\t1\n"),
        ("cutting-stock", "'BPP    1'\n  3\n  10\n  6  2\n  5  0\n  4  1\n"),
        ("cutting-stock", "2;\n10;\n6;2\n4;1\n"),
        ("orlib", "10 3 2\n6\n6\n4\n"),
        ("orlib", "1\n u3_00 \n 10 3 2\n6\n6\n4\n"),
        ("orlib", "1\n10,3,2\n6\n6\n4\n"),
    ] {
        assert_eq!(problem(text, ""), expected);
        assert_eq!(problem(text, &format!("--format {format}")), expected);
    }
    for (format, text) in
        [("bpplib", "3 10 6 6 4"), ("cutting-stock", "2\n10\n6,2\n4,1"), ("orlib", "10 3\n6 6 4")]
    {
        assert_ne!(run(text.as_bytes(), "-").code, 0, "{text}");
        assert_eq!(problem(text, &format!("--format {format}")), expected);
    }
}

const THREE_INSTANCES: &str = "'BPP  7'\n1\n10\n6 1\n'twin'\n1\n20\n7 1\n'twin'\n1\n30\n8 1\n";

#[test]
fn an_instance_is_chosen_by_name_or_by_number() {
    assert_eq!(problem(THREE_INSTANCES, "--instance bpp7").2, [6]);
    assert_eq!(problem(THREE_INSTANCES, "--instance 3").2, [8]);
    let (capacity, _, sizes, warning) = problem(THREE_INSTANCES, "--instance 2 --capacity 9");
    assert!((capacity, sizes) == (9, vec![7]) && warning.contains("capacity of 20"), "{warning}");
    assert!(problem("20\nu1\n10 1 1\n6\n", "").3.contains("20 instances, but has 1"));
}

#[test]
fn with_a_capacity_numbers_alone_are_a_list_and_a_title_makes_an_instance() {
    let (_, _, sizes, warning) = problem("2\n10\n6\n4\n", "--capacity 10");
    assert!(sizes == [2, 10, 6, 4] && warning.contains("--format bpplib"), "{warning}");
    assert_eq!(problem("2\n10\n6\n4\n", "--capacity 10 --format list"), (10, 1, sizes, "".into()));
    assert_eq!(problem("1\n1\n1\n1\n1\n1\n", "--capacity 10").3, "");
    assert_eq!(problem("demo\n2\n10\n6\n4\n", "--capacity 10"), (10, 1, vec![6, 4], "".into()));
}

#[test]
fn decimals_in_an_instance_are_scaled_with_the_overhead() {
    let text = "t2\n100.0 2 1\n36.6\n0.07\n";
    let (capacity, overhead, sizes, warning) = problem(text, "--overhead 2");
    assert_eq!((capacity, overhead, sizes), (10_000, 200, vec![3660, 7]));
    assert!(warning.contains("by 100"), "{warning}");
    assert_eq!(problem(text, "--capacity 50").0, 5000);
    assert!(run(text.as_bytes(), "- --json").out.contains(r#""scale":100,"#));
}

#[test]
fn a_doubtful_instance_is_refused_with_the_cure() {
    for (text, flags, code, cause) in [
        ("6 4 7 3", "", 2, "--capacity"),
        ("6 4 7 3", " --format list", 2, "--capacity"),
        ("6 4", " --format list --capacity 9 --instance a", 2, "drop --instance"),
        ("4\n10\n6\n4\n7\n", "", 2, "--format bpplib"),
        ("2\n10\n6 5\n", "", 2, "--format"),
        ("4\n10\n6\n4\n7\n", " --format bpplib", 1, "line 5: the instance ends here, after 3 of"),
        ("1\n10\n6\n1\n7\n3\n", " --format bpplib", 1, "line 4: the numbers go on"),
        ("2\n10\n6\n0\n", " --format bpplib", 1, "line 4: `0`"),
        ("2\n10\n6 kg\n4\n", " --format bpplib", 1, "line 3: `kg`"),
        ("2\n10\n6\n4\n7\n3\n", " --format cutting-stock", 1, "line 3: a size and its demand"),
        ("1\n10\n6 4000000000\n", " --format cutting-stock", 1, "add up to 4000000000"),
        ("1\n10\n6 1.5\n", " --format cutting-stock", 1, "demand 1.5"),
        ("2\n100\n36,6\n26,8\n", "", 1, "line 3: a comma may be a decimal mark"),
        ("1\n1.000\n250\n", "", 1, "thousands"),
        ("1\n100\n0.123456789\n", "", 1, "fewer digits"),
        ("2\n100\n36.6\n26.8\n", " --capacity 100", 1, "--format bpplib"),
        (THREE_INSTANCES, "", 2, "\"BPP 7\", \"twin\""),
        (THREE_INSTANCES, " --instance 4", 2, "from 1 to 3"),
        (THREE_INSTANCES, " --instance twin", 2, "2 and 3 are both"),
    ] {
        let run = run(text.as_bytes(), &format!("-{flags}"));
        assert_eq!((run.code, run.out.as_str()), (code, ""), "{text:?}");
        assert!(run.errors.contains(cause), "{}", run.errors);
    }
}
