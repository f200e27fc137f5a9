//! Drivers against replies that real instruments sent, and against noise.

use std::io;
use std::sync::Arc;

use async_trait::async_trait;
use nitpick_instruments::fixture::{Relays, Thermometer};
use nitpick_instruments::meter::{MeterModel, MeterOptions};
use nitpick_instruments::script::Script;
use nitpick_instruments::supply::SupplyModel;
use nitpick_instruments::*;
use nitpick_metrology::Estimate;
use nitpick_spec::Reading;
use proptest::prelude::*;
use tokio::io::{AsyncReadExt, AsyncWriteExt};

type Table = Vec<(Vec<u8>, Vec<u8>)>;

/// Answers each request with the first entry whose key starts it.
struct Lookup(Table);

#[async_trait]
impl Wiring for Lookup {
    async fn open(&self, _: &Port) -> io::Result<Box<dyn Stream>> {
        let ((near, mut far), table) = (tokio::io::duplex(1 << 16), self.0.clone());
        tokio::spawn(async move {
            let mut request = [0; 512];
            while let Ok(length @ 1..) = far.read(&mut request).await {
                let reply = table
                    .iter()
                    .find(|(key, _)| request[..length].starts_with(key));
                far.write_all(reply.map_or(&[], |(_, reply)| reply))
                    .await
                    .ok();
            }
        });
        Ok(Box::new(near))
    }
}

/// The reply to the last request.
fn over(
    wiring: Arc<dyn Wiring>,
    mut driver: Box<dyn Driver>,
    requests: &[Request],
) -> Result<Reply> {
    let mut link = Link::new(
        wiring,
        Some(Port {
            address: Address::Tcp("test:0".to_owned()),
            line: fixture::LINE,
        }),
    );
    tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .start_paused(true)
        .build()
        .unwrap()
        .block_on(async {
            let mut reply = Reply::Done;
            for request in requests {
                reply = link.call(driver.as_mut(), request).await?;
            }
            Ok(reply)
        })
}

fn talk(driver: Box<dyn Driver>, table: &[(&str, &str)], requests: &[Request]) -> Result<Reply> {
    over(
        Arc::new(Lookup(
            table
                .iter()
                .map(|(key, reply)| (key.as_bytes().to_vec(), reply.as_bytes().to_vec()))
                .collect(),
        )),
        driver,
        requests,
    )
}

fn measure(model: MeterModel, table: &[(&str, &str)], request: Request) -> Result<Reading> {
    talk(
        model.driver(MeterOptions {
            spectrum: true,
            ..MeterOptions::default()
        }),
        table,
        &[Request::Open, request],
    )?
    .try_into()
}

fn ca(model: MeterModel, reply: &str, request: Request) -> Result<Reading> {
    let identity = "OK00,CA-410,00800,CA-VP427A       ,Ver.1.80.0002,80005086,\r";
    measure(
        model,
        &[
            ("IDO", identity),
            ("STR,23", "OK00,2\r"),
            ("MES", &format!("{reply}\r")),
            ("", "OK00\r"),
        ],
        request,
    )
}

fn values(reading: &Reading) -> [Option<f64>; 3] {
    [
        reading.luminance.map(|luminance| luminance.value),
        reading.xy.map(|xy| xy.x),
        reading.xy.map(|xy| xy.y),
    ]
}

#[test]
fn ca_310_replies() {
    let read = |reply| ca(MeterModel::Ca310, reply, Request::Measure);
    assert_eq!(
        values(&read("OK00,P1 2665;4228;.8758").unwrap()),
        [0.8758, 0.2665, 0.4228].map(Some)
    );
    assert_eq!(
        values(&read("OK00,P1 3130;3290;200.0").unwrap()),
        [200.0, 0.313, 0.329].map(Some)
    );
    assert_eq!(
        values(&read("OK00,P1 230;182;12.4").unwrap()),
        [12.4, 0.23, 0.182].map(Some)
    );
    assert_eq!(
        values(&read("OK00,P1 1500; 600; 20.1").unwrap()),
        [20.1, 0.15, 0.06].map(Some)
    );
    assert_eq!(read("OK71,P1 3130;3290;.0020").unwrap().warnings.len(), 4);
    assert_eq!(
        ca(MeterModel::Ca310, "OK00,P1  10.6", Request::MeasureFlicker)
            .unwrap()
            .fma_percent,
        Some(10.6)
    );
    assert!(matches!(read("OK00,P1  10.6"), Err(Fault::Garbled { .. })));
    assert!(matches!(read("ER10"), Err(Fault::Refused { .. })));
}

#[test]
fn ca_410_replies() {
    let read = |reply| ca(MeterModel::Ca410, reply, Request::Measure).unwrap();
    let long = read(
        "OK00,P1,0,0.3083380,0.3401959,0.1777124,+0.02,-99999999,0.1610704,0.1777124,0.1835998",
    );
    assert_eq!(
        (values(&long), long.fma_percent),
        ([0.177_712_4, 0.308_338, 0.340_195_9].map(Some), None)
    );
    assert_eq!(
        values(&read(
            "OK00,P1,0,0.3362781,0.3559744,12.563168,-0.01,-99999999"
        ))[0],
        Some(12.563_168)
    );
    let tristimulus = read("OK00,P1,7,2947.9417,3262.4584,3410.7795,+1.07,-99999999");
    assert!(
        values(&tristimulus)[0] == Some(3262.4584)
            && (tristimulus.xy.unwrap().x - 0.306_401).abs() < 1e-6
    );
    let empty = read("OK04,P1,0,-99999999,-99999999,-99999999,-0.02,0.7662706");
    assert_eq!(
        (values(&empty), empty.fma_percent, empty.warnings.len()),
        ([None; 3], Some(0.766_270_6), 1)
    );
    assert_eq!(
        read("OK00,P1,0,0.3274345,0.4191236,4.8075729,+0.39,2.1047971").fma_percent,
        Some(2.104_797_1)
    );
    assert_eq!(
        read("OK00,P1,0,-0.010000,0.4000000,0.0010000,+0.00,-99999999").xy,
        None
    );
}

#[test]
fn a_meter_that_stays_in_foot_lamberts_is_converted() {
    let table = [
        ("IDO", "OK00,CA-310\r"),
        ("LUS", "ER10\r"),
        ("STR,6", "OK00,0\r"),
        ("MES", "OK00,P1 3130;3290;100.0\r"),
        ("", "OK00\r"),
    ];
    assert!(
        (values(&measure(MeterModel::Ca310, &table, Request::Measure).unwrap())[0].unwrap()
            - 342.6259)
            .abs()
            < 1e-9
    );
}

#[test]
fn bm_7_replies() {
    let read = |level: &str, values: &str| {
        let reply = format!("OK {level} TS MA X2 Y1 Z3 UC F3 K0 FG0 GK0 {values} END ")
            .replace(' ', "\r\n");
        measure(
            MeterModel::Bm7,
            &[("ST", &reply), ("", "NO\r\n")],
            Request::Measure,
        )
    };
    let blue = "2.000E+01 5.000E+01 2.000E+01 2.633E+02 0.1500 0.0600 0.1754 0.1579 ***** ******";
    assert_eq!(
        values(&read("D0", blue).unwrap()),
        [20.0, 0.15, 0.06].map(Some)
    );
    assert_eq!(
        read("D1", &blue.replace("2.000E+01", "0.000E+00"))
            .unwrap()
            .luminance,
        Some(Estimate::at_most(0.01))
    );
    assert_eq!(read("D2", blue).unwrap().luminance, None);
    assert!(
        read("D0", &blue.replacen("2.000", "3.000", 1)).is_err(),
        "a flipped digit shows against Y"
    );
    let old = "D0TFRAR3UCF4 x= 0.3127 y= 0.3290 X= 2.376E+02 Y= 2.500E+02 Z= 2.723E+02\r";
    let refusal = measure(
        MeterModel::Bm7,
        &[("ST", old), ("", "NO\r\n")],
        Request::Measure,
    )
    .unwrap_err();
    assert!(refusal.to_string().contains("select BM-7A mode"));
}

const BLOCK_4: &str = "OK00,1.0380e-5,1.0294e-5,1.0177e-5,1.0147e-5,9.9894e-6,9.6159e-6,9.3324e-6,8.9295e-6,9.0212e-6,9.0435e-6,\
    9.2668e-6,9.4252e-6,9.4114e-6,9.3175e-6,9.4858e-6,9.6914e-6,9.7346e-6,9.8434e-6,9.8414e-6,9.7693e-6,9.9662e-6,\
    9.8168e-6,9.8799e-6,1.0269e-5,1.0282e-5,1.0265e-5,1.0626e-5,1.0806e-5,1.0545e-5,1.1004e-5,1.1047e-5,1.1188e-5,\
    1.1006e-5,1.0880e-5,1.0918e-5,1.0749e-5,9.9273e-6,9.3969e-6,9.2099e-6,9.3145e-6,9.4564e-6,9.6279e-6,1.0013e-5,\
    1.0133e-5,9.9801e-6,1.0006e-5,1.0044e-5,1.0176e-5,1.0655e-5,1.0973e-5,1.1401e-5,1.1761e-5,1.2311e-5,1.2696e-5,\
    1.3226e-5,1.3713e-5,1.4185e-5,1.4391e-5,1.4305e-5,1.4907e-5,1.5252e-5,1.5321e-5,1.5517e-5,1.5871e-5,1.5961e-5,\
    1.6562e-5,1.6685e-5,1.6800e-5,1.7319e-5,1.7655e-5,1.7563e-5,1.8173e-5,1.8434e-5,1.8694e-5,1.8434e-5,1.8060e-5,\
    1.8153e-5,1.7807e-5,1.6038e-5,1.3710e-5,1.1686e-5,1.0878e-5,1.0678e-5,1.1378e-5,1.2541e-5,1.4154e-5,1.5999e-5,\
    1.7247e-5,1.8412e-5,1.9826e-5,2.0227e-5,2.0534e-5,2.1675e-5,2.2494e-5,2.2580e-5,2.2417e-5,2.2328e-5,2.3159e-5,\
    2.3585e-5,2.3517e-5,2.3721e-5";

#[test]
fn cs_2000_replies() {
    let read = |measuring: &str, colour: &str| {
        let (block, last) = (
            format!("OK00{}\r\n", ",0.0000e-9".repeat(100)),
            format!("{BLOCK_4}\r\n"),
        );
        let table = [
            ("RMTS,2", "ER17\r\n"),
            ("IDDR", "OK00,CS-2000A ,2,1234567\r\n"),
            ("MEAS,1", measuring),
            ("MEDR,2", colour),
            ("MEDR,1,0,4", &last),
            ("MEDR,1", &block),
            ("", "OK00\r\n"),
        ];
        measure(MeterModel::Cs2000, &table, Request::Measure)
    };
    let dim = read("OK00,014\r\nOK00\r\n", "OK00,-9.999,-9.999,0.0017\r\n").unwrap();
    let radiance = &dim.spectrum.as_ref().unwrap().radiance;
    assert_eq!(
        (radiance.len(), radiance[300], radiance[400], values(&dim)),
        (401, 1.038e-5, 2.3721e-5, [Some(0.0017), None, None])
    );
    assert_eq!(
        read("OK00,002\r\nOK00\r\n", "OK00,-9.999,-9.999,-9.9e9\r\n")
            .unwrap()
            .luminance,
        None
    );
    assert!(
        read("OK00,014\r\nER10\r\n", "")
            .unwrap_err()
            .to_string()
            .contains("too bright")
    );
}

fn modbus(driver: Box<dyn Driver>, table: &[(&str, &str)], requests: &[Request]) -> Result<Reply> {
    let bytes = |text: &str| hex::decode(text.replace(' ', "")).unwrap();
    over(
        Arc::new(Lookup(
            table
                .iter()
                .map(|(key, reply)| (bytes(key), bytes(reply)))
                .collect(),
        )),
        driver,
        requests,
    )
}

#[test]
fn modbus_frames_of_the_data_sheets() {
    let riden = [
        ("01 03 00 00 00 01", "01 03 02 EA 9E 76 8C"),
        (
            "01 03 00 00 00 04 44 09",
            "01 03 08 EA 9E 00 00 19 40 00 80 63 01",
        ),
        ("01 06 00 12 00 01 E8 0F", "01 06 00 12 00 01 E8 0F"),
        (
            "01 03 00 0A 00 09 A5 CE",
            "01 03 12 01 4A 00 78 00 00 00 27 09 60 00 01 00 00 00 00 00 01 D4 B3",
        ),
        (
            "01 10 00 52 00 02 04 01 68 02 58 F7 F0",
            "01 10 00 52 00 02 E0 19",
        ),
        // A real reply to another read: four registers where two were asked for.
        ("01 03 00 52", "01 03 08 01 F4 0B C2 02 BB 0F 96 6D 7D"),
    ];
    let ask = |requests: &[Request]| modbus(SupplyModel::Riden.driver(1), &riden, requests);
    assert_eq!(
        ask(&[Request::Open]),
        Ok(Reply::Text(
            "Riden 60062, serial 6464, firmware 128".to_owned()
        ))
    );
    let Ok(Reply::Output(output)) = ask(&[
        Request::Switch {
            channel: 1,
            on: true,
        },
        Request::ReadOutput { channel: 1 },
    ]) else {
        panic!()
    };
    assert_eq!(
        (output.volts, output.amps, output.on, output.tripped),
        (3.3, Estimate::exact(0.12), true, false)
    );
    let setpoint = Setpoint {
        volts: 3.3,
        amps: 0.5,
        trip_volts: 3.6,
        trip_amps: 0.6,
    };
    assert!(matches!(
        ask(&[Request::Configure {
            channel: 1,
            setpoint
        }]),
        Err(Fault::Garbled { .. })
    ));

    let sensor = [
        ("01 04 00 01 00 01 60 0A", "01 04 02 01 31 79 74"),
        ("01 04 00 01 00 02 20 0B", "01 04 04 FF 33 02 22 BA E6"),
    ];
    let Ok(Reply::Climate(climate)) = modbus(
        Box::new(Thermometer {
            unit: 1,
            counts_per_unit: 10.0,
        }),
        &sensor,
        &[Request::ReadClimate],
    ) else {
        panic!()
    };
    assert_eq!((climate.celsius, climate.humidity_percent), (-20.5, 54.6));

    let board = [
        ("01 03 80 00 00 01 AD CA", "01 03 02 13 8D 75 11"),
        ("01 01 00 00 00 08 3D CC", "01 01 01 41 91 B8"),
        ("01 05", "01 85 03 02 91"),
    ];
    let ask = |request| modbus(Box::new(Relays { unit: 1 }), &board, &[request]);
    assert_eq!(
        [7, 2].map(|channel| ask(Request::IsOn { channel })),
        [true, false].map(|on| Ok(Reply::State(on)))
    );
    assert!(matches!(
        ask(Request::Switch {
            channel: 1,
            on: true
        }),
        Err(Fault::Refused { .. })
    ));
}

#[test]
fn scpi_identities_are_checked_against_the_driver() {
    let rigol = [("*IDN?", "RIGOL TECHNOLOGIES,DP832,DP8C277M00511,00.01.19\n")];
    let keysight = [(
        "*IDN?",
        "Keysight Technologies,E36312A,MY59002391,2.1.0-1.0.4-1.12\n",
    )];
    assert!(talk(SupplyModel::Dp832.driver(1), &rigol, &[Request::Open]).is_ok());
    assert!(talk(SupplyModel::E36312a.driver(1), &keysight, &[Request::Open]).is_ok());
    assert!(talk(SupplyModel::Dp832.driver(1), &keysight, &[Request::Open]).is_err());
}

#[test]
fn a_scope_block_is_read_by_count_and_scaled_by_its_preamble() {
    let block = format!("#9000012000\n4\x7F{}\n", "4".repeat(11_997));
    let preamble = "0,0,1200,1,2.000000e-05,-1.456000e-02,0,4.000000e-02,-75,127\n";
    let table = [
        ("*IDN?", "RIGOL TECHNOLOGIES,DS1054Z,X,00.04.02.SP4\n"),
        (":SYST:ERR?", "0,\"No error\"\n"),
        (":WAV:PRE?", preamble),
        (":WAV:DATA?", &block),
    ];
    let joined: Vec<(&str, &str)> = [(":WAV:SOUR", table[0].1)]
        .into_iter()
        .chain(table)
        .collect();
    let Ok(Reply::Capture(capture)) =
        talk(Box::new(scope::Ds1000z::new(1)), &joined, &[Request::Fetch])
    else {
        panic!()
    };
    assert_eq!(
        (&capture.trace().samples[1..3], capture.interval_s),
        (&[0.0, 3.0][..], 2e-5)
    );
}

#[test]
fn grbl_alarms_fail_the_command_whatever_follows() {
    let go = |homing: &str, moving: &str, status: &str| {
        let banner = "\r\nGrbl 1.1h ['$' for help]\r\n[MSG:'$H'|'$X' to unlock]\r\n";
        let table = [
            ("\x18", banner),
            ("$I", "[VER:1.1h.20190830:]\r\n[OPT:V,15,128]\r\nok\r\n"),
            ("$H", homing),
            ("G53", moving),
            ("?", status),
            ("", "ok\r\n"),
        ];
        talk(
            Box::<stage::Grbl>::default(),
            &table,
            &[Request::Open, Request::MoveTo([-10.0, -5.0])],
        )
        .map_err(|fault| fault.to_string())
    };
    let (homed, idle) = (
        "<Home|MPos:-1.000,-1.000,-1.000|FS:0,0|Ov:100,100,100>\r\nok\r\n",
        "<Idle|MPos:-10.000,-5.000,-1.000|FS:0,0>\r\n",
    );
    assert_eq!(go(homed, "ok\r\n", idle), Ok(Reply::Done));
    assert!(
        go("ALARM:9\r\nok\r\n", "ok\r\n", idle)
            .unwrap_err()
            .contains("homing failed")
    );
    assert!(
        go(homed, "ALARM:2\r\n[MSG:Reset to continue]\r\n", idle)
            .unwrap_err()
            .contains("past its travel")
    );
    assert!(
        go(homed, "error:9\r\n", idle)
            .unwrap_err()
            .contains("in alarm")
    );
    for status in [
        "<Run|MPos:-2.616,-1.720,-1.000|FS:401,0>",
        "<Hold:0|MPos:-18.832,-5.000,-1.000|FS:0,0>",
        "<Alarm|MPos:0.000,0.000,0.000|FS:0,0|WCO:0.000,0.000,0.000>",
    ] {
        assert!(go(homed, "ok\r\n", &format!("{status}\r\n")).is_err());
    }
}

#[test]
fn a_replayed_driver_must_send_what_was_logged() {
    let script = Script::default();
    script.load([Event::Tx(Bytes::new(b"*IDN?\r\n"))]);
    assert!(
        over(
            Arc::new(script),
            SupplyModel::Dp832.driver(1),
            &[Request::Open]
        )
        .unwrap_err()
        .to_string()
        .contains("where the log has")
    );
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn a_ca_reading_comes_back_as_it_was_sent(x in 1000..5000_u16, y in 1000..5000_u16, luminance in 1..9999_u16, bits in 0..2_u8) {
        let reading = ca(MeterModel::Ca310, &format!("OK0{bits},P1 {x};{y};{luminance:4}."), Request::Measure).unwrap();
        prop_assert_eq!(values(&reading), [f64::from(luminance), f64::from(x) / 1e4, f64::from(y) / 1e4].map(Some));
    }

    #[test]
    fn no_reply_makes_a_meter_panic_or_give_what_is_not_a_number(reply in "(OK0[0-9],?|ER|P1|[ ,;]|-?[0-9.]{1,9}|nan|inf|1e999|\\PC|\r\n|END|D[0-2]){0,30}") {
        let line = format!("{reply}\r\n");
        for &model in MeterModel::ALL {
            let table = [("ID", "OK00,A,1,2\r\n"), ("MEAS", "OK00,002\r\nOK00\r\n"), ("ME", &line), ("ST\r", &line), ("WHO", "NO\r\n"), ("", "OK00\r\n")];
            let numbers = measure(model, &table, Request::Measure).map(|reading| values(&reading)).unwrap_or_default();
            prop_assert!(numbers.into_iter().flatten().all(f64::is_finite));
        }
    }

    #[test]
    fn no_bytes_make_any_other_driver_panic_or_hang(noise in proptest::collection::vec(any::<u8>(), 0..80)) {
        let supplies = SupplyModel::ALL.iter().map(|model| model.driver(1));
        let others: [Box<dyn Driver>; 3] = [Box::new(Relays { unit: 1 }), Box::<stage::Grbl>::default(), Box::new(scope::Ds1000z::new(1))];
        for driver in supplies.chain(others) {
            prop_assert!(over(Arc::new(Lookup(vec![(Vec::new(), noise.clone())])), driver, &[Request::Open]).is_err());
        }
    }
}
