//! Writes a copy of each replica's frames for OVITO and freud, as GSD in HOOMD-blue's schema, with the particles' shapes.

use std::path::{Path, PathBuf};
use std::time::Instant;

use hoomd_gsd::file_layer::{GsdFile, WriteError};
use serde_json::{Value, json};

use super::kinds::Kind;
use super::trajectory::Header;
use crate::error::{Error, Result};
use crate::kernel::Vec3;
use crate::kernel::lattice::Lattice;
use crate::mobility::suspension::Body;
use crate::number::largest;

/// Only so many replicas get a file, since each stays open.
const MAX_FILES: usize = 64;
/// A surface is drawn with about this many triangles. One of more patches than that is drawn as its blobs.
const TRIANGLES: usize = 3000;
/// A flush waits for the disk, so it takes at most this fraction of the time.
const FLUSHING: f64 = 0.05;

pub struct Viewers {
    files: Vec<(PathBuf, GsdFile)>,
    header: Header,
    shapes: Vec<String>,
    /// Each kind's radius R, and the distance from its origin that it reaches.
    sizes: Vec<[f64; 2]>,
    /// When the last flush ended, and how many seconds it took.
    flushed: (Instant, f64),
}

/// A body in the terms of the chunk `particles/type_shapes`.
fn shape(body: &Body) -> Value {
    let rounded = |point: [f64; 3]| point.map(|x| format!("{x:.5e}").parse::<f64>().unwrap_or(x));
    let Some(solid) =
        body.shape().map(|shape| shape.solid()).filter(|solid| solid.patches() <= TRIANGLES)
    else {
        let (centres, diameters): (Vec<_>, Vec<_>) = body
            .blobs()
            .iter()
            .map(|(centre, radius)| (rounded((*centre).into()), 2.0 * radius))
            .unzip();
        return json!({ "type": "SphereUnion", "centers": centres, "diameters": diameters });
    };
    match solid.semi_axes() {
        Some(axes) if solid.is_spherical() => json!({ "type": "Sphere", "diameter": 2.0 * axes.x }),
        Some(axes) => json!({ "type": "Ellipsoid", "a": axes.x, "b": axes.y, "c": axes.z }),
        None => {
            let steps = (TRIANGLES / 2 / solid.patches()).isqrt().clamp(1, 6);
            let (mut vertices, mut indices) = (Vec::new(), Vec::new());
            for patch in 0..solid.patches() {
                let first = vertices.len();
                let nodes = (0..(steps + 1).pow(2)).map(|k| {
                    [k % (steps + 1), k / (steps + 1)].map(|index| index as f64 / steps as f64)
                });
                vertices.extend(nodes.map(|node| rounded(solid.surface(patch, node).into())));
                for corner in
                    (0..steps * steps).map(|k| first + k % steps + k / steps * (steps + 1))
                {
                    indices.extend([
                        [corner, corner + 1, corner + steps + 2],
                        [corner, corner + steps + 2, corner + steps + 1],
                    ]);
                }
            }
            json!({ "type": "Mesh", "vertices": vertices, "indices": indices })
        }
    }
}

/// Writes `texts` as rows of bytes that end in zeros. The crate fixes a row's width when it compiles.
fn write_texts(
    file: &mut GsdFile,
    name: &str,
    texts: &[String],
) -> std::result::Result<(), WriteError> {
    fn padded<const WIDTH: usize>(text: &String) -> [u8; WIDTH] {
        std::array::from_fn(|k| {
            text.as_bytes().get(k).copied().filter(|_| k + 1 < WIDTH).unwrap_or(0)
        })
    }
    match texts.iter().map(String::len).max().unwrap_or(0) {
        ..0x100 => file.write_arrays(name, texts.iter().map(padded::<0x100>)),
        0x100..0x4000 => file.write_arrays(name, texts.iter().map(padded::<0x4000>)),
        _ => file.write_arrays(name, texts.iter().map(padded::<0x80000>)),
    }
}

fn unwritable(path: &Path, error: impl std::error::Error) -> Error {
    let cause =
        std::iter::successors(Some(&error as &dyn std::error::Error), |error| error.source())
            .last();
    Error::io(
        "write",
        path,
        std::io::Error::other(cause.map_or(String::new(), ToString::to_string)),
    )
}

impl Viewers {
    /// About the bytes that each frame adds to the files, with their index.
    pub fn frame_bytes(header: &Header) -> f64 {
        (header.replicas.min(MAX_FILES) * (40 * header.bodies() + 500)) as f64
    }

    pub fn create(folder: &Path, header: &Header, kinds: &[Kind]) -> Result<Self> {
        let file = |replica: usize| {
            let path = folder.join(if replica == 0 {
                "trajectory.gsd".into()
            } else {
                format!("trajectory_{}.gsd", header.first_replica + replica)
            });
            let file = GsdFile::create(&path, "blobfit", "hoomd", (1, 4))
                .map_err(|error| unwritable(&path, error))?;
            Ok((path, file))
        };
        let size =
            |body: &Body| [body.shape().map_or(body.size(), |shape| shape.radius()), body.size()];
        Ok(Self {
            files: (0..header.replicas.min(MAX_FILES)).map(file).collect::<Result<_>>()?,
            header: header.clone(),
            shapes: kinds.iter().map(|kind| shape(&kind.body).to_string()).collect(),
            sizes: kinds.iter().map(|kind| size(&kind.body)).collect(),
            flushed: (Instant::now(), 0.0),
        })
    }

    /// Adds the `frame` with some `index`. Where the box is not periodic, it just holds every body.
    pub fn append(&mut self, index: usize, frame: &[f64]) -> Result<()> {
        let (header, bodies) = (&self.header, self.header.bodies());
        let kinds = || {
            header
                .groups
                .iter()
                .enumerate()
                .flat_map(|(kind, group)| std::iter::repeat_n(kind, group.count))
        };
        for ((path, file), record) in self.files.iter_mut().zip(frame.chunks(header.width())) {
            let poses = || Header::poses(record, bodies);
            let side = 2.0
                * largest(
                    poses()
                        .zip(kinds())
                        .map(|(pose, kind)| pose.origin().amax() + self.sizes[kind][1]),
                );
            let sides = Vec3::from_fn(|axis, _| header.periodic.get(axis).copied().unwrap_or(side));
            let basis = Lattice::new(sides).at_strain(header.strain_rate * record[0]).basis();
            let to_cell = basis.try_inverse().unwrap_or_default();
            let images = || poses().map(|pose| (to_cell * pose.origin()).map(f64::round));
            let mut write = || {
                if index == 0 {
                    file.write_scalars("particles/N", [bodies as u32])?;
                    write_texts(
                        file,
                        "particles/types",
                        &Vec::from_iter(header.groups.iter().map(|group| group.name.clone())),
                    )?;
                    write_texts(file, "particles/type_shapes", &self.shapes)?;
                    file.write_scalars("particles/typeid", kinds().map(|kind| kind as u32))?;
                    file.write_scalars(
                        "particles/diameter",
                        kinds().map(|kind| 2.0 * self.sizes[kind][0] as f32),
                    )?;
                }
                file.write_scalars("configuration/step", [index as u64])?;
                file.write_scalars(
                    "configuration/box",
                    [sides.x, sides.y, sides.z, basis.m12 / sides.y, 0.0, 0.0].map(|x| x as f32),
                )?;
                file.write_scalars("log/time", [record[0]])?;
                file.write_arrays(
                    "particles/position",
                    poses().zip(images()).map(|(pose, image)| {
                        <[f32; 3]>::from((pose.origin() - basis * image).cast())
                    }),
                )?;
                if !header.periodic.is_empty() {
                    file.write_arrays(
                        "particles/image",
                        images().map(|image| <[i32; 3]>::from(image.map(|x| x as i32))),
                    )?;
                }
                file.write_arrays(
                    "particles/orientation",
                    poses().map(|pose| pose.quaternion().map(|x| x as f32)),
                )
            };
            write().map_err(|error| unwritable(path, error))?;
            file.end_frame().map_err(|error| unwritable(path, error))?;
        }
        Ok(())
    }

    /// Puts the frames on the disk, if that is `needed` or would not take too much of the time.
    pub fn flush(&mut self, needed: bool) -> Result<()> {
        if needed || FLUSHING * self.flushed.0.elapsed().as_secs_f64() >= self.flushed.1 {
            let began = Instant::now();
            self.files.iter_mut().try_for_each(|(path, file)| {
                file.sync_all().map_err(|error| unwritable(path, error))
            })?;
            self.flushed = (Instant::now(), began.elapsed().as_secs_f64());
        }
        Ok(())
    }
}
