use seldom_network::Topology;

use crate::{PATH, check, refused};

#[test]
fn a_name_keeps_its_own_quotes() {
    for name in [r#""rack 19""""#, r#""rack 19\"""#, r#"rack 19""#, r#" "rack 19""" "#] {
        // Were the quote lost, the first link would be a loop, and the result 0.1.
        let text = format!("from,to,q\n{name},\"rack 19\",0.2\nrack 19,c,0.1\n");
        check(Topology::from_csv(&text), "rack 19\",c", PATH, &["punctuation"]);
    }
    let text = "from,to,q\n\"\"\"a\"\"\", \"b\", \"0.2\"\nb,\"c\\\",0.1\n";
    check(Topology::from_csv(text), "\"a\",c\\", PATH, &[]);
}

#[test]
fn a_quote_that_loses_rows_or_cells_is_refused() {
    let open = "from,to,q,note\n\na,b,0.2,\"new\nb,c,0.1,old\n";
    refused(Topology::from_csv, open, 3, "not closed");
    refused(Topology::from_csv, "from,to,note\na, \"Portland, OR\"\n", 2, "remove the blank");
    let closed = "from,to,q,note\r\na,b,0.2,\"two \"\"long\"\"\r\nlines\"\r\nb,c,0.1,\"open\r\n";
    check(Topology::from_csv(closed), "a,c", PATH, &[]);
}

#[test]
fn sure_marks_of_thousands_are_read() {
    // Each life is four times its repair, so the link is down a fifth of the time.
    for (delimiter, life, repair) in [
        (',', "12,000.5", "3000.125"),
        (',', "12,000.5", "3,000.125"),
        (';', "12.000,5", "3.000,125"),
        (';', "12.000,5", "3000,125"),
        (';', "12\u{202f}000,5", "3 000,125"),
        (';', "12'000.5", "3'000.125"),
        (';', "1.000.000", "250000"),
        ('\t', "1,000,000", "2,50,000"),
    ] {
        let text = format!("from|to|mttf|mttr\na|b|\"{life}\"|\"{repair}\"\n");
        check(Topology::from_csv(&text.replace('|', &delimiter.to_string())), "a,b", 0.2, &[]);
    }
    let decimal_point = "from,to,mttf,mttr\na,b,\"1,000.0\",4.125\n";
    check(Topology::from_csv(decimal_point), "a,b", 4.125 / 1004.125, &[]);
}

#[test]
fn doubtful_marks_are_refused_or_warned_of() {
    for (life, cause) in [
        ("12,000", "thousands"),
        ("12.000", "thousands"),
        ("12,00.5", "not a number"),
        ("1,2,3", "not a number"),
        ("0,000.5", "not a number"),
        ("1.000,000.5", "not a number"),
        ("12 5", "not a number"),
    ] {
        refused(Topology::from_csv, &format!("from;to;mttf;mttr\na;b;{life};4\n"), 2, cause);
    }
    let rows = |second: &str| format!("from|to|mttf|mttr\na|b|4.000|1\nb|c|{second}\n");
    refused(Topology::from_csv, &rows("9.000,0|1000"), 2, "thousands");
    check(Topology::from_csv(&rows("4,5|0,5")), "a,c", PATH, &["line 2: `mttf` is `4.000`"]);
    let unquoted = "from,to,mttf,mttr,note\na,b,2,000.5,4\n";
    check(Topology::from_csv(unquoted), "a,b", 0.2, &["needs quotes"]);
}

#[test]
fn an_availability_keeps_all_of_its_nines() {
    for (availability, failure) in [
        ("0.9999999999999999", 1e-16),
        ("0.9999999999999987", 1.3e-15),
        ("99.9999999999999999990%", 1e-20),
        ("7.5e-1", 0.25),
    ] {
        let text = format!("from,to,availability\na,b,{availability}\n");
        check(Topology::from_csv(&text), "a,b", failure, &[]);
    }
}
