//! The first byte picks a driver. The rest are its instrument's replies, parted by 0xFF.
#![no_main]

use std::sync::Arc;

use nitpick_instruments::meter::{MeterModel, MeterOptions};
use nitpick_instruments::supply::SupplyModel;
use nitpick_instruments::*;
use tokio::io::{AsyncReadExt, AsyncWriteExt};

struct Replies(Vec<u8>);

#[async_trait::async_trait]
impl Wiring for Replies {
    async fn open(&self, _: &Port) -> std::io::Result<Box<dyn Stream>> {
        let ((near, mut far), bytes) = (tokio::io::duplex(1 << 16), self.0.clone());
        tokio::spawn(async move {
            for reply in bytes.split(|&byte| byte == 0xFF) {
                let _ = (far.read(&mut [0; 4096]).await, far.write_all(reply).await);
            }
        });
        Ok(Box::new(near))
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&pick, replies)) = bytes.split_first() else {
        return;
    };
    let panel = nitpick_spec::profile::Panel {
        technology: nitpick_spec::profile::Technology::Lcd,
        diagonal_in: 1.0,
        columns: 64,
        rows: 64,
        width_mm: 9.0,
        height_mm: 9.0,
        shape: Default::default(),
    };
    let (mut driver, request): (Box<dyn Driver>, _) = match usize::from(pick % 13) {
        meter @ 0..4 => (
            MeterModel::ALL[meter].driver(MeterOptions {
                spectrum: true,
                ..Default::default()
            }),
            Request::Measure,
        ),
        supply @ 4..8 => (
            SupplyModel::ALL[supply - 4].driver(1),
            Request::ReadOutput { channel: 1 },
        ),
        8 => (
            Box::new(fixture::Relays { unit: 1 }),
            Request::IsOn { channel: 8 },
        ),
        9 => (
            Box::new(fixture::Thermometer {
                unit: 1,
                counts_per_unit: 10.0,
            }),
            Request::ReadClimate,
        ),
        10 => (Box::<stage::Grbl>::default(), Request::MoveTo([-1.0; 2])),
        11 => (Box::new(scope::Ds1000z::new(1)), Request::Fetch),
        _ => (
            Box::new(pattern::PGenerator::new(panel, None)),
            Request::Video(true),
        ),
    };
    let mut link = Link::new(
        Arc::new(Replies(replies.to_vec())),
        Some(Port {
            address: Address::Tcp("fuzz:0".to_owned()),
            line: fixture::LINE,
        }),
    );
    tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .start_paused(true)
        .build()
        .unwrap()
        .block_on(async {
            if pick > 127 {
                let _ = link.call(driver.as_mut(), &Request::Open).await;
            }
            if let Ok(Reply::Reading(reading)) = link.call(driver.as_mut(), &request).await {
                assert!(
                    reading
                        .luminance
                        .is_none_or(|luminance| luminance.value.is_finite())
                );
            }
        });
});
