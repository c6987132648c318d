//! Calibrations and direct sums in the other kernels, as multiples of RPY's time, and the time of
//! `check`.

use blobfit::{
    BlobSum, Kernel, Layout, Match, Options, Reference, Shape, Summation, Triplet, calibrate, check,
};

use crate::timing::{fastest, fat, lattice, slender};

fn compare<T>(job: &str, runs: usize, mut work: impl FnMut(Kernel) -> T) {
    let kernels = [Kernel::Rpy, Kernel::Regularised, Kernel::Gaussian];
    let [rpy, regularised, gaussian] = kernels.map(|kernel| fastest(runs, || work(kernel)).0);
    println!(
        "  {job}: {rpy:.2e} s in RPY; regularised {:.2} and Gaussian {:.2} times that",
        regularised / rpy,
        gaussian / rpy
    );
}

pub fn against_rpy() {
    let rings = Options::default().grid(Triplet::new(5, 32, 10).unwrap(), Layout::Shifted);
    let jobs = [
        ("the slender rod's rt-grid 5,32,10", 20, slender(), rings.clone()),
        ("its exact grid", 20, slender(), rings.matching(Match::Exact)),
        (
            "an ellipsoid's exact grid of 200",
            3,
            Shape::ellipsoid([3.0, 2.0, 1.0]).unwrap(),
            Options::default().blobs(200),
        ),
        (
            "the fat rod's pair grid of 72",
            2,
            fat(),
            Options::default().blobs(72).matching(Match::Pair),
        ),
    ];
    for (job, runs, shape, options) in jobs {
        let options = options.reference(Reference::of(&shape).unwrap());
        compare(job, runs, |kernel| calibrate(&shape, &options.clone().kernel(kernel)).unwrap());
    }
    let blobs = Vec::from_iter(lattice(20_000, 1.0, 0.1).0.iter().map(|(_, pose)| pose.position()));
    compare("a direct sum over 20,000 blobs", 3, |kernel| {
        BlobSum::in_kernel(kernel, &blobs, &[0.4], false, Summation::Direct, 1e-8)
            .unwrap()
            .velocities(&blobs)
            .unwrap()
    });
    let grid = calibrate(&fat(), &Options::default().blobs(200).matching(Match::Exact)).unwrap();
    let options = Options::default().blob_radius(1.1 * grid.blob_radius);
    let (seconds, _) = fastest(2, || check(&fat(), &grid.blobs, &options, false).unwrap());
    println!("  check of {} blobs on the fat rod, without a rival: {seconds:.1} s", grid.n_blobs);
}
