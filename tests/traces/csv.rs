//! CSV as people save it.

use grantd::internals::scheduler::Size::{Bytes, Minislots};

use super::*;

pub const CLEAN: &str = "time,bytes\n0.5,100\n1.75,1500\n";

#[test]
fn a_clean_file_gives_its_sizes_and_the_times_since_the_first() {
    let expected = Trace {
        times_ns: vec![0, 1_250_000_000],
        sizes: vec![Bytes(100), Bytes(1500)],
        sids: vec![0, 0],
        warnings: vec![],
    };
    assert_eq!(read(CLEAN), expected);
}

#[test]
fn every_way_of_saving_gives_the_clean_result() {
    for saved in [
        "time,bytes\n0.5,100\n1.75,1500",
        "time,bytes\r0.5,100\r1.75,1500\r",
        "\u{feff}Time;BYTES\r\n0,5;100\r\n\r\n;\r\n1,75;1.500\r\n",
        "sep=;\ntime;bytes\n0,5;100,00\n1,75;1\u{a0}500\n",
        "Upstream \"3, Tuesday\n\nbytes\ttime\n100\t0.5\n1500\t1.75\n",
        "Upstream 3, bytes\nTuesday\ntime,bytes\n0.5,100\n1.75,1500\n",
        "Bytes\ntime|bytes\n0.5|100\n1.75|1500\n",
        "# time, bytes\n# lab 2\n 0.5 , \"100\" \n1.75,1500,,\n",
        ",time,bytes,unit\n0,0.5,100,bytes\n1,1.75,\"1,500\"\n",
        "time,bytes\n\"0,5\",100.0\n\"1,75\",1.5E+03\n",
        "time,bytes\n5e-1,100\n\u{feff}time,bytes\n1.75,1500\n",
        "Time (ms),Length [bytes]\n500,100\n1750,1500\n",
        "time_us,size_bytes\n-250000,100\n1000000,1500\n",
        "frame.time_epoch\tframe.len\n1700000000.5\t100\n1700000001.75\t1500\n",
        "time,bytes\n9:59:59.5,100\n10:00:00.75,1500\n",
        "time;bytes\n2024-02-29 23:59:59,5;100\n2024-03-01T01:00:00.75+01:00;1500\n",
        "\"No.\",\"Time\",\"Length\",\"Info\"\n\"1\",\"0.5\",\"100\",\"\"\"x\"\"; y\"\n\
         \"2\",\"1.75\",\"1500\",\"GET \\\"a\\\", b\"\n",
    ] {
        assert_eq!(read(saved), read(CLEAN), "{saved:?}");
    }
}

#[test]
fn other_programs_names_and_layouts_give_the_clean_result() {
    for saved in [
        "time,size\n0.5,100\n1.75,1500\n",
        "_ws.col.Time\t_ws.col.Length\n0.5\t100\n1.75\t1500\n",
        "% time\tcellId\tsize\n0.5\t1\t100\t\n% half way\n1.75\t1\t1500\t\n",
        "Run 3, bytes\n% time,bytes\n0.5,100\n1.75,1500\n",
        "  time   bytes\n   0.5     100\n  1.75\t1500 \n",
        "# size in bytes\n# time (ms) size\n# size as sent\n500 100\n1750 1500\n",
        "%time \"host name\" size note\n0,5 \"a b\" 100 x\n1,75 c 1500 it's 3 words\n",
        "time,length\nms,bytes\n500,100\n1750,1500\n",
        "Time;Size;Host\n[\u{b5}s];[B];-\n500000;100;a\nTime;Size;Host\n[\u{b5}s];[B];-\n1750000;1500;b",
        "time,size,host\nms,bytes,\n500,100,a\n1750,1500,b\n",
        "time,length\n-,B\n2024/02/29 10:00:00.5,100\n2024/02/29 10:00:01.75,1500\n",
        "# time size\n# ms bytes\n500 100\n1750 1500\n",
        "time size\n(ms) (bytes)\n500 100\n1750 1500\n",
        "time,bytes,note\n0.5,100,a,b\n1.75,1500,c\n",
        "time,bytes,port,note\n0.5,100,80,a, b\n1.75,1500,80,c\n",
        "frame.time_relative,frame.len,tcp.port,_ws.col.Info\n0.5,100,80,1,2 ok\n1.75,1500,,\n",
        "No.,Time,Protocol,Length,Info\n1,0.5,TCP,100,80 [SYN, ACK]\n2,1.75,TCP,1500,\n",
        "frame.time_relative,frame.len,ip.proto\n0.5,100,1,17\n1.75,1500,6\n",
    ] {
        assert_eq!(read(saved), read(CLEAN), "{saved:?}");
    }
    assert_eq!(read("size\nminislots\n4\n").sizes, [Minislots(4)]);
}

#[test]
fn a_vaguer_name_or_header_counts_only_where_there_is_no_plain_one() {
    for saved in [
        "time,bytes,size,ip.len,% bytes\n0.5,100,7,7,7\n1.75,1500,7,7,7\n",
        "frame.time_delta,frame.time,time,bytes\n7,x,0.5,100\n7,x,1.75,1500\n",
        "size,kind\n1500,video\n\ntime,bytes\n0.5,100\n1.75,1500\n",
        "Packet size\nrun 3\ntime,bytes\n0.5,100\n1.75,1500\n",
    ] {
        assert_eq!(read(saved), read(CLEAN), "{saved:?}");
    }
    for title in ["Packet size\n# ", "time,size\n", "# time size\n"] {
        assert_eq!(read(format!("{title}bytes\n100\n")).sizes, [Bytes(100)]);
    }
    assert_eq!(read("size,minislots\n64,2\n").sizes, [Minislots(2)]);
}

#[test]
fn looking_for_a_plain_header_loses_no_row_and_no_fault() {
    let rows = "100\n".repeat(1500);
    assert_eq!(read(format!("size\n{rows}")).sizes.len(), 1500);
    assert_refused(format!("size\n{rows}lots\n"), &["line 1502"]);
    let rows = format!("100,{}\n", "x".repeat(100)).repeat(500);
    assert_refused(format!("size,note\n{rows}\0\n{rows}"), &["line 502", "zero byte"]);
}

#[test]
fn a_row_with_only_notes_is_skipped_with_one_warning() {
    let trace = read("time,bytes,,\n,,lab 2,\n0.5,100,,\n,,mean,800,x\n1.75,1500\n");
    assert_eq!((&trace.times_ns, &trace.sizes), (&read(CLEAN).times_ns, &read(CLEAN).sizes));
    assert!(matches!(&trace.warnings[..], [only] if only.contains("line 2 has no time")));
    assert_refused("time,bytes,sid\n0,1,1\n,,mean\n", &["line 3", "\"mean\""]);
    assert_refused("time,bytes\n0,1\nmean,\n", &["line 3", "\"mean\""]);
    assert_refused("sid,bytes\n7,1\n7,\n", &["line 3", "no size"]);
    assert_refused_with("time,bytes\n0,1\n1,\n", paced(Pace::Saturated), &["line 3", "no size"]);
}

#[test]
fn cells_that_may_have_moved_are_refused() {
    for (file, part) in [
        ("ip.proto,frame.len,tcp.port\n6,154,80\n1,17,70,\n", "\"ip.proto\" may have several"),
        ("ip.proto,frame.len,_ws.col.Info\n6,154,a\n1,17,70,b\n", "occurrence=f"),
        ("time,bytes,note\n0,100,a\n0,5,100,b\n", "4 cells"),
        ("time,bytes,kind,note\n0,100,a,b\n0,5,100,a,b\n", "5 cells"),
        ("frame.time_relative,frame.len\n0,100\n0,5,100\n", "3 cells"),
        ("time sid bytes port\n0 1 100 80\n0.5 100 80\n", "every row needs every cell"),
    ] {
        assert_refused(file, &["line 3", part]);
    }
}

#[test]
fn of_a_fields_several_values_the_outer_packets_counts() {
    let export = "frame.time_relative\tip.len\tip.src\n0.0\t576,548\ta,b\n0.1\t1,500\ta\n";
    let trace = read_with(export, by_source());
    assert_eq!((trace.sizes, trace.sids), (vec![Bytes(576), Bytes(1500)], vec![1, 1]));
    assert_mentions(&trace.warnings[0], &["link header"]);
}

#[test]
fn tsharks_hosts_are_told_apart_in_either_version_of_ip() {
    let export = "frame.len,ip.src,ipv6.src\n60,10.0.0.2,\n60,,fe80::1\n60,,fe80::2\n60,,\n";
    assert_eq!(read_with(export, by_source()).sids, [1, 2, 3, 0]);
    let trace = read_with("frame.len,ip.src\n60,10.0.0.2\n60,\n", by_source());
    assert_mentions(&trace.warnings[0], &["line 3", "SID 0", "`ipv6.src`"]);
}

#[test]
fn a_row_can_forbid_cuts() {
    let file = "bytes,No_Fragment\n1,TRUE\n1,yes\n1,1\n1,False\n1,no\n1,0\n1,\n";
    let traffic = open(Input::new("trace", file.as_bytes()).unwrap(), Options::default()).unwrap();
    let flags: Vec<bool> = traffic.map(|arrival| arrival.unwrap().datagram.no_fragment).collect();
    assert_eq!(flags, [true, true, true, false, false, false, false]);
    assert_refused("bytes,no_fragment\n1,2\n", &["line 2", "\"2\""]);
}

#[test]
fn an_mtu_cuts_rows_as_if_they_were_tcp_over_ethernet() {
    let export = "frame.len\n1518\n3000\n";
    assert_mentions(&read(export).warnings[0], &["line 3", "--mtu 1500"]);
    assert_eq!(read_with(export, with_mtu(1500)).sizes, [1518, 1514, 1514, 80].map(Bytes));
    assert_eq!(read_with("ip.len\n1501\n", with_mtu(1500)).sizes, [1500, 41].map(Bytes));
    assert_refused_with("minislots\n4\n", with_mtu(1500), &["--mtu"]);
}

#[test]
fn only_lines_above_the_header_count_as_its_title() {
    let comments = |count| "# remark\n".repeat(count);
    assert_eq!(read(comments(1000) + CLEAN), read(CLEAN));
    assert_refused(comments(1001) + CLEAN, &["near its top"]);
    let commented = CLEAN.replace("bytes\n", &format!("bytes\n{}", comments(2000)));
    assert_eq!(read(commented), read(CLEAN));
}

#[test]
fn every_encoding_gives_the_clean_result() {
    let text = "time,bytes,note\r\n0.5,100,caf\u{e9} \u{1f4e1}\r\n1.75,1500,\r\n";
    let marked = format!("\u{feff}{text}");
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
    let files: [Vec<u8>; 7] = [
        text.into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        b"time,bytes,note\n0.5,100,caf\xe9\n1.75,1\xa0500,\xe9".into(),
        gzip(text),
        [gzip(&text[..20]), gzip(""), gzip(&text[20..])].concat(),
    ];
    for file in files {
        assert_eq!(read(&file), read(CLEAN), "{file:?}");
    }
}

#[test]
fn times_are_exact_at_the_scale_of_the_epoch() {
    let trace =
        read("time,bytes\n1700000000.000000001,1\n1700000000.0000000036,1\n1.7000000001e9,1");
    assert_eq!(trace.times_ns, [0, 3, 99_999_999]);
}

#[test]
fn sizes_may_be_minislots_and_rows_may_have_sids() {
    let trace = read("sid,minislots,bytes\n7,4,\n,94,\n4294967295,,64\n");
    assert_eq!(trace.sizes, [Minislots(4), Minislots(94), Bytes(64)]);
    assert_eq!(trace.sids, [7, 0, u32::MAX]);
    assert_eq!(trace.times_ns, [0; 0]);
}

#[test]
fn wiresharks_sources_become_sids() {
    let export = "Source,Length\n10.0.0.2,60\nfe80::1,60\n10.0.0.2,60\n,60\n";
    assert_eq!(read_with(export, by_source()).sids, [1, 2, 1, 0]);
    let error = try_read(CLEAN.as_bytes(), by_source()).unwrap_err();
    assert_mentions(&error, &["line 1", "`source`"]);
}

#[test]
fn times_that_step_back_a_little_are_sorted() {
    let shuffled = read("time,bytes\n1.1,2\n1.0,1\n1.3,4\n1.1,3\n5,6\n4.5,5\n");
    assert_eq!(shuffled, read("time,bytes\n1.0,1\n1.1,2\n1.1,3\n1.3,4\n4.5,5\n5,6\n"));
}

#[test]
fn a_row_too_far_back_to_sort_arrives_late_with_a_warning() {
    let file = format!("time,bytes\n{}0.9,2\n", "1,1\n".repeat(20_000));
    let trace = read(file);
    assert_eq!(trace.times_ns, [0; 20_001]);
    assert_mentions(&trace.warnings[0], &["line 20002"]);
}

#[test]
fn saturating_does_not_judge_the_times() {
    let trace = read_with("time,bytes\n9,1\n2,2\nnoon,3\n", paced(Pace::Saturated));
    assert_eq!((trace.times_ns, trace.sizes), (vec![], vec![Bytes(1), Bytes(2), Bytes(3)]));
}

#[test]
fn a_speed_scales_the_times() {
    let at = |speed| try_read(CLEAN.as_bytes(), paced(Pace::Scaled { speed }));
    assert_eq!(at(10.0).unwrap().times_ns, [0, 125_000_000]);
    assert_eq!(at(0.5).unwrap().times_ns, [0, 2_500_000_000]);
    assert_mentions(&at(1e-30).unwrap_err(), &["292 years", "--speed"]);
}

#[test]
fn what_is_wrong_or_ambiguous_is_named_with_its_line() {
    for (file, parts) in [
        ("bytes\n100\n\r\nlots\n", ["line 4", "\"lots\""]),
        ("bytes\nlots\n100\nbytes\n100\n", ["line 2", "\"lots\""]),
        ("bytes\n100\n0\n", ["line 3", "\"0\""]),
        ("bytes\n-5\n", ["line 2", "\"-5\""]),
        ("bytes\n1.5\n", ["line 2", "\"1.5\""]),
        ("bytes\n4294967296\n", ["line 2", "4294967296"]),
        ("bytes\n1e9999\n", ["line 2", "1e9999"]),
        ("bytes\n100\n#N/A\n", ["line 3", "#N/A"]),
        ("bytes\n1,500\n", ["line 2", "\"1,500\" has 2 cells"]),
        ("sid;bytes\n1;1.500\n", ["line 2", "\"1.500\" could have"]),
        ("time,bytes\n0,5,100\n", ["line 2", "3 cells"]),
        ("time,bytes\n1,100\n2\n", ["line 3", "no size"]),
        ("time,bytes\n1,100\n,100\n", ["line 3", "the time \"\""]),
        ("time,bytes\nNaN,100\n", ["line 2", "NaN"]),
        ("time;bytes\n0.5;1\n1,500;1\n", ["line 3", "decimal mark"]),
        ("time,bytes\n5,1\n10:00:00,1\n", ["line 3", "10:00:00"]),
        ("time,bytes\n01/02/2024 10:00:00,1\n", ["line 2", "01/02/2024"]),
        ("time,bytes\n1700000000000,1\n", ["line 2", "time (ms)"]),
        ("time,bytes\n9.25,1\n3,1\n", ["line 3", "from 9.25 to 3 s"]),
        ("time (h),bytes\n1,1\n", ["line 1", "time (h)"]),
        ("time,length\nh,bytes\n1,1\n", ["line 2", "unit \"h\""]),
        ("time_us,length\nms,bytes\n1,1\n", ["line 2", "unit \"ms\""]),
        ("time,size\ns,bits\n1,8\n", ["line 2", "\"s\""]),
        ("time,bytes\n1,1\nms,bytes\n", ["line 3", "\"ms\""]),
        ("time,bytes,note\n0,lots,a size\n1,1,a size\n", ["line 2", "\"lots\""]),
        ("time,bytes,unit\n0,lots,bytes\n1,1,7\n", ["line 2", "\"lots\""]),
        ("bytes,Length\n1,1\n", ["line 1", "\"Length\""]),
        ("bytes,minislots\n64,2\n", ["line 2", "twice"]),
        ("bytes,sid\n1,x\n", ["line 2", "SID \"x\""]),
        ("bytes,note\n1,a\n2,\"b\n3,c\n", ["line 3", "never closed"]),
        ("100\n200\n", ["line 1 is \"100\"", "`bytes`"]),
        ("bytes\n1\n\u{1b}[2J\n", ["line 3", "\\u{1b}"]),
    ] {
        assert_refused(file, &parts);
    }
    for empty in ["", "\n\n", "time,bytes\n"] {
        assert_refused(empty, &["no datagrams"]);
    }
}

#[test]
fn what_may_have_been_meant_as_data_gets_a_warning() {
    for (file, part) in [
        ("Timestamp,bytes\n1,100\n", "\"Timestamp\" is ignored"),
        ("No.,bytes\n1,100\nTotal,100\n", "line 3 is ignored as a total"),
        ("bytes,priority\n100,7\n", "comes from the settings"),
        ("50\nbytes\n100\n", "line 1 holds numbers"),
        ("bytes,note\n100,\"\n\n200,\"\n", "lines 2 to 4"),
    ] {
        let trace = read(file);
        assert_eq!(trace.sizes, [Bytes(100)]);
        assert_mentions(&trace.warnings.concat(), &[part]);
    }
}
