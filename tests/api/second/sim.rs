//! What `nitpick-sim` gained.

use nitpick_sim::{Flaw, LeftOn, Setup, Sim, SupplyFault};
use nitpick_spec::{CHEQUERBOARD, Profile, Verdict};
use nitpick_station::Session;

use super::common::{bench, context, run};
use crate::is;

#[tokio::test(start_paused = true)]
async fn a_halo_lowers_the_chequerboard_s_contrast() {
    let folder = tempfile::tempdir().unwrap();
    let ((sim, bench), context) = (bench(&Setup::default()), context(folder.path()));
    let mut contrasts = Vec::new();
    for flaws in [&[][..], &[Flaw::Halo]] {
        sim.load("A1", &[]);
        sim.flaw(flaws);
        let session = Session::start(&bench, &context, run("A1")).unwrap();
        let record = session.test().await.assessment.record;
        contrasts.push(record.check(CHEQUERBOARD).unwrap().value.unwrap());
    }
    assert!(contrasts[1] < contrasts[0] / 2.0, "{contrasts:?}");
}

#[tokio::test(start_paused = true)]
async fn a_dead_supply_gives_no_verdict_and_does_no_harm() {
    let folder = tempfile::tempdir().unwrap();
    let mut setup = Setup::default();
    setup.supply_faults = vec![SupplyFault::Dead];
    let ((sim, bench), context) = (bench(&setup), context(folder.path()));
    let session = Session::start(&bench, &context, run("A1")).unwrap();
    assert_eq!(session.test().await.filed.record.verdict, Verdict::Error);
    assert_eq!(sim.state().violations, [""; 0]);
}

#[test]
fn the_newer_faults_go_by_their_flags_names() {
    assert_eq!("slow-greys".parse(), Ok(Flaw::SlowGreys));
    assert_eq!("nd-filter".parse(), Ok(LeftOn::NdFilter));
    assert_eq!(SupplyFault::ReadsZero.name(), "reads-zero");
}

#[expect(dead_code)]
fn signatures(setup: Setup) {
    is::<Option<Profile>>(setup.module);
    is::<(Vec<Flaw>, Vec<LeftOn>)>((setup.flaws, setup.left_on));
    is::<(bool, Option<f64>)>((setup.is_camera_beside, setup.camera_distance_mm));
    is::<Option<(usize, usize)>>(setup.bay);
    is::<fn(&Sim, &[Sim])>(Sim::carry_to);
}
