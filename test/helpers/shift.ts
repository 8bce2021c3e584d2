import { python } from './programs.js';
import { framesOf, levelsOf, mean, writeTexture } from './scenes.js';

const SIDE = 1.6;
const TILE = 40;

/** OpenCV inverts the lens at 4×4 Gauss points of each pixel, and the pattern is integrated there in closed form. */
const EXPECTED = `
import cv2
w, h = data['size']; k = data['intrinsics']
nodes, weights = np.polynomial.legendre.leggauss(4)
y, x = np.mgrid[:h, :w].astype(float)
R = cv2.Rodrigues(np.array(data['pose']['rvec']))[0]; centre = -R.T @ data['pose']['tvec']
def pattern(px, py):
    yd = (py - k['cy']) / k['fy']; xd = (px - k['cx'] - k.get('skew', 0) * yd) / k['fx']
    n = cv2.undistortPointsIter(np.stack([xd, yd], -1).reshape(-1, 1, 2), np.eye(3), np.array(data['lens'], float), None, None, (3, 60, 1e-13))
    d = np.concatenate([n.reshape(h, w, 2), np.ones((h, w, 1))], -1) @ R
    p = centre - d * (centre[2] / d[..., 2:])
    return 0.5 + 0.2 * np.sin(data['wave'] * p[..., 0]) + 0.2 * np.sin(data['wave'] * p[..., 1])
value = sum(a * b / 4 * pattern(x + u / 2, y + v / 2) for u, a in zip(nodes, weights) for v, b in zip(nodes, weights))
gx = (pattern(x + 0.01, y) - pattern(x - 0.01, y)) / 0.02; gy = (pattern(x, y + 0.01) - pattern(x, y - 0.01)) / 0.02
image = np.array(data['image']).reshape(h, w); t = data['tile']
result = []
for top in range(0, h, t):
    for left in range(0, w, t):
        cut = lambda a: a[top:top + t, left:left + t].ravel()
        design = np.stack([cut(gx), cut(gy), cut(value) - 0.5, np.ones(t * t)], 1)
        result.append(np.linalg.lstsq(design, cut(image) - cut(value), rcond=None)[0])
`;

export const SHIFT_CAMERAS = {
  landscape: {
    size: [240, 160],
    intrinsics: { fx: 300, fy: 310, cx: 115.25, cy: 83.75, skew: 0.8 },
    lens: [-0.25, 0.08, 0.001, -0.002, 0],
  },
  portrait: { size: [160, 240], intrinsics: { fx: 320, fy: 300, cx: 71.25, cy: 130.75 }, lens: [-0.2, 0, 0, 0] },
  'undistorted landscape': {
    size: [240, 160],
    intrinsics: { fx: 300, fy: 330, cx: 100.25, cy: 90.75 },
    lens: [0, 0, 0, 0],
  },
  'undistorted portrait': {
    size: [160, 240],
    intrinsics: { fx: 330, fy: 300, cx: 90.25, cy: 100.75 },
    lens: [0, 0, 0, 0],
  },
};

/** Renders a smooth known pattern through each camera, and fits shift, contrast and brightness in every 40 px tile. */
export async function measureShifts(context, names, samples, options) {
  // About 12 px from crest to crest.
  const wave = (2 * Math.PI) / 0.04;
  const texture = await writeTexture(
    1280,
    1280,
    (u, v) => 0.5 + 0.2 * Math.sin(wave * SIDE * (u - 0.5)) + 0.2 * Math.sin(wave * SIDE * (0.5 - v)),
  );
  const pose = { rvec: [3.05, 0.1, -0.08], tvec: [0.01, -0.02, 1] };
  const cameras = names.map((name) => {
    const { lens, ...camera } = SHIFT_CAMERAS[name];
    return {
      name,
      ...camera,
      pose,
      distortion: { model: 'opencv', parameters: lens },
      sensor: { color: 'mono', bits: 16, encoding: 'linear' },
    };
  });
  const objects = [
    {
      name: 'plate',
      shape: { type: 'plane', size: [SIDE, SIDE] },
      material: { texture, encoding: 'linear', unlit: true },
    },
  ];
  const [frame] = await framesOf({ cameras, objects, samples }, options);
  return names.map((name) => {
    const tiles = python(context, EXPECTED, {
      ...SHIFT_CAMERAS[name],
      pose,
      wave,
      tile: TILE,
      image: levelsOf(frame.cameras[name].image),
    });
    const figures = {
      name,
      worstPx: Math.max(...tiles.map(([x, y]) => Math.hypot(x, y))),
      meanPx: Math.hypot(mean(tiles.map(([x]) => x)), mean(tiles.map(([, y]) => y))),
      contrast: Math.max(...tiles.map((tile) => Math.abs(tile[2]))),
      brightness: Math.max(...tiles.map((tile) => Math.abs(tile[3]) / 0.5)),
    };
    context.annotate(JSON.stringify(figures));
    return figures;
  });
}
