//! A PLC as real ones are: it writes whole blocks in every cycle, and outlives the station's process.

use crate::peers::{Plc, Running};
use crate::served::{Served, until};
use crate::support::{Desk, project};

const LINE: &str =
    "line --profile atm0500m27k --station sim --sim-no-camera --json --plc 127.0.0.1:0";

/// Registers 0 to 47.
fn block(request: u16, serial: &[u8; 2]) -> [u16; 48] {
    let mut block = [0; 48];
    (block[0], block[16]) = (request, u16::from_be_bytes(*serial));
    block
}

fn ready(line: &mut Running) -> Plc {
    let mut plc = line.plc();
    until("ready", || plc.registers(1)[2] == 1);
    plc
}

#[test]
fn a_block_in_every_cycle_starts_one_unit_also_across_a_restart() {
    let desk = Desk::new();
    let mut line = Running::new(&desk, LINE);
    let mut plc = ready(&mut line);
    assert_eq!(plc.exchange(&[0; 48])[..4], [0, 0, 1, 0]);
    until("answered", || plc.exchange(&block(5, b"A1"))[1] == 5);
    assert_eq!(line.record()["serial"], "A1");
    drop(line);

    let mut line = Running::new(&desk, LINE);
    let mut plc = ready(&mut line);
    for _ in 0..3 {
        let registers = plc.exchange(&block(5, b"A1"));
        assert_eq!(registers[..9], [5, 5, 1, 0, 1, 0, 0, 1, 0]);
        assert_eq!(registers[48..], [0; 52]);
    }
    until("answered", || plc.exchange(&block(6, b"A2"))[1] == 6);
    assert_eq!(line.record()["serial"], "A2");
    assert_eq!(desk.logs().len(), 2);
}

#[test]
fn the_same_number_after_a_zero_never_gets_the_last_unit_s_pass() {
    let desk = Desk::new();
    let mut line = Running::new(&desk, LINE);
    let mut plc = ready(&mut line);
    assert_eq!(plc.test(1, 1, b"A1")[4], 1);
    plc.write(0, 0).unwrap();
    assert_eq!(plc.registers(1)[4], 1);
    assert_eq!(plc.test(1, 1, b"\0\0"), [1, 1, 1, 0, 0, 0, 1, 9, 0]);
}

#[test]
fn a_request_that_stands_through_a_restart_starts_no_other_serial() {
    let (desk, command) = (Desk::new(), format!("{LINE} --sim-slots 2"));
    let mut line = Running::new(&desk, &command);
    assert_eq!(ready(&mut line).test(1, 1, b"A1")[4], 1);
    drop(line);
    let mut line = Running::new(&desk, &command);
    let registers = ready(&mut line).exchange(&block(1, b"A2"));
    assert_eq!(registers[..9], [1, 1, 1, 0, 0, 0, 1, 9, 0]);
    assert_eq!(desk.logs().len(), 1);
}

#[test]
fn a_stored_request_of_format_1_is_still_known() {
    let desk = Desk::new();
    std::fs::create_dir(desk.path("out")).unwrap();
    let stored = std::fs::read(project("fixtures/plc-request-1.json")).unwrap();
    desk.write("out/nitpick.plc-sim-1.json", stored);
    let mut line = Running::new(&desk, LINE);
    let registers = ready(&mut line).exchange(&block(41, b"A7"));
    assert_eq!(registers[..9], [41, 41, 1, 0, 0, 1, 0, 3, 0]);
}

#[test]
fn the_golden_sample_is_sorted_as_no_unit() {
    let served = Served::new("atm0500m27k", "--sim-no-camera --sim-meter ca410");
    let desk = &served.desk;
    desk.write("p.toml", "extends = 'atm0500m27k'\nname = 'quick'\nplans.line = { warm_up = 'fixed', warm_up_s = 0.1, measure = ['chromaticity'] }");
    let golden = "[golden.quick]\nserial = 'G1'\nevery_h = 8\nexpect.white-x = [0.29, 0.33]\n";
    desk.write("s.toml", desk.read("bench.toml") + golden);
    let command = "line --profile p.toml --station s.toml --json --plc 127.0.0.1:0";
    let mut line = Running::new(desk, command);
    let mut plc = ready(&mut line);
    assert_eq!(plc.test(1, 1, b"G1"), [1, 1, 1, 0, 0, 0, 0, 8, 0]);
    assert_eq!(plc.test(1, 2, b"A1"), [2, 2, 1, 0, 1, 0, 0, 1, 0]);
}
