//! Holds the numbers in the calibration tables of Broms, Sandberg and Tornberg, J. Comput. Phys. 487
//! (2023) 112172, so that the results can show them beside this project's own.
//!
//! L_g and R_g are the length and radius of the surface on which the blobs lie, and a_h/s is the blob
//! radius over the blobs' spacing. Every error is a relative error of an isolated particle.

/// The paper's two grids for the unit sphere, at one number of blobs.
pub struct Sphere {
    pub blobs: usize,
    /// The optimised grid has this R_g, this a_h/s, and this larger of its two errors.
    pub optimised: [f64; 3],
    /// The grid with a_h/s = 0.5 has this R_g, and these errors in rotational radius and mobility.
    pub comparative: [f64; 3],
}

pub const SPHERES: [Sphere; 4] = [
    Sphere {
        blobs: 12,
        optimised: [0.936, 0.291, 1.96e-8],
        comparative: [0.792, 2.46e-2, 7.77e-2],
    },
    Sphere {
        blobs: 42,
        optimised: [0.959, 0.311, 1.22e-8],
        comparative: [0.891, 1.79e-2, 5.58e-2],
    },
    Sphere {
        blobs: 162,
        optimised: [0.974, 0.345, 1.97e-8],
        comparative: [0.950, 5.48e-3, 1.66e-2],
    },
    Sphere {
        blobs: 642,
        optimised: [0.984, 0.388, 9.15e-9],
        comparative: [0.977, 1.25e-3, 3.77e-3],
    },
];

/// Each row holds L_g, R_g, a_h/s and the largest error. The rows are the four resolutions of the
/// slender rod (L = 0.5, R = 0.025) and then the four of the fat rod (L = 2, R = 0.5), each from the
/// coarsest to the finest. `validate::subjects` has their numbers of rings and blobs.
pub type Rods = [[f64; 4]; 8];

/// The rt-grids minimise the largest error in translation and rotation together.
pub const RT: Rods = [
    [0.485, 0.0213, 0.359, 1.73e-3],
    [0.493, 0.0228, 0.334, 1.92e-4],
    [0.495, 0.0232, 0.267, 2.61e-5],
    [0.496, 0.0235, 0.341, 2.21e-6],
    [1.933, 0.476, 0.222, 3.66e-4],
    [1.953, 0.479, 0.221, 2.17e-5],
    [1.966, 0.483, 0.201, 3.10e-5],
    [1.966, 0.483, 0.304, 3.47e-6],
];

/// These grids minimise the largest error with a_h/s fixed at 0.5.
pub const FIXED_RATIO: Rods = [
    [0.478, 0.0191, 0.5, 5.23e-3],
    [0.484, 0.0209, 0.5, 5.65e-3],
    [0.483, 0.0208, 0.5, 6.67e-3],
    [0.491, 0.0225, 0.5, 2.78e-3],
    [1.762, 0.412, 0.5, 2.11e-2],
    [1.820, 0.433, 0.5, 1.71e-2],
    [1.858, 0.446, 0.5, 1.32e-2],
    [1.921, 0.467, 0.5, 7.51e-3],
];

/// The t-grids match translation, so their largest error is in rotation.
pub const T: Rods = [
    [0.484, 0.0213, 0.359, 6.96e-3],
    [0.493, 0.0229, 0.329, 8.09e-4],
    [0.495, 0.0232, 0.267, 1.01e-4],
    [0.496, 0.0235, 0.342, 8.09e-6],
    [1.929, 0.477, 0.222, 2.84e-3],
    [1.953, 0.479, 0.221, 1.82e-4],
    [1.967, 0.483, 0.202, 2.54e-4],
    [1.966, 0.483, 0.305, 2.77e-5],
];

/// The r-grids match rotation, so their largest error is in translation. The fourth row's error is as the
/// paper prints it, although it is below that of the rt-grid, which should be the least.
pub const R: Rods = [
    [0.486, 0.0214, 0.359, 2.31e-3],
    [0.492, 0.0228, 0.336, 2.51e-4],
    [0.495, 0.0232, 0.267, 3.45e-5],
    [0.496, 0.0235, 0.342, 2.20e-6],
    [1.933, 0.476, 0.223, 4.20e-4],
    [1.952, 0.479, 0.221, 2.46e-5],
    [1.966, 0.484, 0.201, 3.53e-5],
    [1.966, 0.483, 0.305, 3.93e-6],
];

/// The experiment on five rods in a circle uses these two grids. Each has a name, the factor by which
/// its parameters exceed the optimal ones, and its L_g, R_g and a_h/s.
pub const CIRCLE: [(&str, f64, [f64; 3]); 2] =
    [("optimised", 1.0, [1.953, 0.479, 0.221]), ("1% perturbed", 1.01, [1.972, 0.484, 0.223])];
