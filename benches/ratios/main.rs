//! Speed, as ratios to baselines that run alongside: `cargo bench [-- NAME]`.
//!
//! The baselines need a C compiler, and a Python with `benches/requirements.txt` that `PYTHON`
//! names (default `python3`). The groups `python` and `interfaces` need blobfit installed there too. If `BASELINE`
//! names an earlier build of the program, the group `pairs` times that as well.

mod calibration;
mod driven;
mod interfaces;
mod kernels;
mod lubrication;
mod pairs;
mod peak;
mod periodic;
mod references;
mod solids;
mod steps;
mod suspension;
mod swimmers;
mod timing;

fn main() {
    let groups: [(&str, fn()); _] = [
        ("calibrate", calibration::one_rod),
        ("sweep", calibration::sweep),
        ("model", calibration::model),
        ("pairs", pairs::fits),
        ("kernels", kernels::against_rpy),
        ("reference", references::one_body),
        ("ensemble", references::several_bodies),
        ("close", references::close_bodies),
        ("solids", solids::references),
        ("free", solids::exact_grid),
        ("thin", solids::thin_parts),
        ("kernel", suspension::kernel),
        ("solve", suspension::rods),
        ("corrections", suspension::corrected_spheres),
        ("films", lubrication::films),
        ("lubrication", lubrication::suspensions),
        ("swimmers", swimmers::swimmers),
        ("driven", driven::driven),
        ("flow", driven::flow),
        ("steps", steps::brownian),
        ("layers", steps::large_layers),
        ("equilibrium", steps::equilibrium),
        ("piles", steps::piles),
        ("periodic", periodic::products),
        ("million", periodic::a_million),
        ("bulk", periodic::bulk),
        ("structure", periodic::structure),
        ("wall", suspension::wall),
        ("fast", suspension::fast_sum),
        ("python", suspension::from_python),
        ("interfaces", interfaces::features),
        ("scaling", suspension::scaling),
    ];
    let wanted: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    // `cargo test --all-targets` runs this too, but without the flag.
    let benching = std::env::args().any(|word| word == "--bench");
    for (name, run) in groups {
        if benching && (wanted.is_empty() || wanted.iter().any(|word| word == name)) {
            println!("{name}");
            run();
        }
    }
}
