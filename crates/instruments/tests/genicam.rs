//! Against Aravis's fake camera, which `.ci/run` starts in a network namespace that has only loopback.
#![cfg(feature = "aravis")]

use std::sync::Arc;

use nitpick_instruments::{Host, Link, Reply, Request, camera};

#[test]
#[ignore = "needs arv-fake-gv-camera-0.8 on 127.0.0.1"]
fn frames_come_from_a_gige_camera_and_follow_the_exposure() {
    let (mut link, mut driver) = (
        Link::new(Arc::new(Host), None),
        camera::genicam("127.0.0.1".to_owned(), 8),
    );
    tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .unwrap()
        .block_on(async {
            assert_eq!(
                link.call(driver.as_mut(), &Request::Open).await,
                Ok(Reply::Text("Aravis Fake".to_owned()))
            );
            let mut levels = Vec::new();
            for milliseconds in [10.0, 2.0] {
                // A busy machine drops packets, and such a frame is refused; a station asks again too.
                let mut reply = link
                    .call(driver.as_mut(), &Request::Expose { milliseconds })
                    .await;
                for _ in 0..5 {
                    if reply.is_err() {
                        reply = link
                            .call(driver.as_mut(), &Request::Expose { milliseconds })
                            .await;
                    }
                }
                let Ok(Reply::Frame(frame)) = reply else {
                    panic!("{reply:?}")
                };
                assert_eq!((frame.width, frame.height), (512, 512));
                levels.push(frame.quantile(0.9));
            }
            assert!(levels[0] > 3 * levels[1], "{levels:?}");
        });
}
