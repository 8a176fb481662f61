//! `--columns`.

use super::{csv::CLEAN, *};

#[test]
fn columns_by_name_or_number_give_the_clean_result() {
    for (choices, file) in [
        ("time=At,bytes=n", "title\nat,N\n0.5,100\n1.75,1500\n"),
        ("bytes=n", "time,n,length\n0.5,100,7\n1.75,1500,7\n"),
        ("time=ts_usec", "ts_usec,time,bytes\n500000,x,100\n1750000,x,1500\n"),
        ("time=sentMs", "sentMs,size\n500,100\n1750,1500\n"),
        ("time_ms=t (since boot)", "t (since boot);bytes\n500;100\n1750;1500\n"),
        ("delta=gap", "gap,bytes\n,100\n1.25,1500\n"),
        ("time=a,bytes=b", "% a b\nms B\n500 100\n1750 1500\n"),
        ("time=1,bytes=2", "0.5,100\n1.75,1500\n"),
        ("time=1,bytes=2", "0,5 100\n1,75 1500\n"),
        ("time=1,bytes=2", "10:00:00.5, 100\n10:00:01.75, 1500\n"),
        ("time=1,bytes=2", "Trace of Tuesday\n0.5\t100\n1.75\t1500\n"),
        ("time=1,bytes=2", "at (ms),n\n500,100\n1750,1500\n"),
        ("time=1,bytes=2", "0.5 100 from a to b\n1.75 1500 again\n"),
        ("time_ms=3,bytes=4", "# Frame No. Type Time Size\n1 I 500 100\n2 P 1750 1500\n"),
        ("bytes=3", "time,kind,n\n0.5,a,100\n1.75,b,1500\n"),
        ("delta_us=2,bytes=1", "100;0\n1500;1250000\n"),
    ] {
        assert_eq!(read_with(file, columns(choices)), read(CLEAN), "{file:?}");
    }
}

#[test]
fn any_role_can_be_given() {
    let trace = read_with("4,7\n5,8\n", columns("minislots=1,sid=2"));
    assert_eq!((trace.sizes, trace.sids), ([4, 5].map(Size::Minislots).into(), vec![7, 8]));
    let call = Call { options: by_source(), ..columns("source=1,bytes=2") };
    assert_eq!(read_with("a 60\nb 60\na 60\n", call).sids, [1, 2, 1]);
}

#[test]
fn a_column_that_is_missing_or_misread_is_named() {
    for (choices, file, parts) in [
        ("bytes=n", "a,b\n1,2\n", ["column \"n\"", "\"a,b\""]),
        ("time=t", "a,bytes\n1,2\n", ["no column \"t\"", "\"a\", \"bytes\""]),
        ("time=1,bytes=3", "1,2\n", ["line 1", "no column 3"]),
        ("time=1,bytes=2", "0,lots\n1,100\n", ["line 1", "\"lots\""]),
        ("time=1,bytes=2", "#N/A,9\n1,100\n", ["line 1", "#N/A"]),
        ("time=1,bytes=2", "0,0\n1,100\n", ["line 1", "\"0\""]),
        ("time=1,bytes=2", "a,b\n0,5,100\n", ["line 2", "3 cells"]),
        ("time=1,bytes=3", "0,6,100,80\n1,1,17,70,\n", ["line 2", "5 cells"]),
        ("bytes=n", "n,N\n1,2\n", ["two columns", "number"]),
        ("sid=bytes", "a,bytes\n1,2\n", ["no column is left", "bytes=NAME"]),
        ("bytes=size_bits", "size_bits\n8\n", ["\"size_bits\"", "convert"]),
        ("time=t_min", "t_min,bytes\n1,8\n", ["\"t_min\"", "convert"]),
    ] {
        assert_refused_with(file, columns(choices), &parts);
    }
    assert_refused("0\t100\n", &["--columns time=1,bytes=2", "`delta`", "`time_ms`"]);
}
