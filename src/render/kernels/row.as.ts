// The row of hits being shaded. Colours are planes of one number for each ray, `planeBytes` apart.

export let planeBytes: usize = 0;
export let channels: i32 = 0;
export let triangles: usize = 0;

export function setRow(bytes: usize, channelCount: i32, hitTriangles: usize): void {
  planeBytes = bytes;
  channels = channelCount;
  triangles = hitTriangles;
}

/** The first ray from `ray` on whose triangle is outside `first` to `end`, or `count`. */
export function endOfRun(ray: usize, count: usize, first: i32, end: i32): usize {
  while (ray < count && u32(load<i32>(triangles + 4 * ray) - first) < u32(end - first)) ray++;
  return ray;
}

/** Adds colours to a row of sums, which has its channels together. */
export function accumulate(colors: usize, from: usize, to: usize, sums: usize): void {
  const step = usize(channels) * 8;
  for (let channel = 0; channel < channels; channel++, colors += planeBytes, sums += 8) {
    for (let ray = from, sum = sums + step * from; ray < to; ray++, sum += step)
      store<f64>(sum, load<f64>(sum) + load<f64>(colors + 8 * ray));
  }
}

/** Divides sums by the count of samples, and leaves them in the same place as float32. */
export function average(sums: usize, count: usize, samples: f64): void {
  for (let i: usize = 0; i < count; i += 2) {
    const means = f64x2.div(v128.load(sums + 8 * i), f64x2.splat(samples));
    v128.store64_lane(sums + 4 * i, f32x4.demote_f64x2_zero(means), 0);
  }
}
