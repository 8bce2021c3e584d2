import * as THREE from 'three';
import type { Frustum } from '../live/http/view-types.js';
import { cameraColor, element } from './dom.js';

const PICTURE_SIDE = 256;

/** A camera in the 3-D view: its picture a little way along its rays, and faint rays on to what it looks at. */
export class FrustumView extends THREE.Group {
  readonly label: HTMLElement;
  /** The ray through the middle of the picture. */
  readonly axis = new THREE.Ray();
  private readonly canvas = Object.assign(element('canvas', ''), { width: PICTURE_SIDE, height: PICTURE_SIDE });
  private readonly texture = new THREE.CanvasTexture(this.canvas);
  private readonly picture = new THREE.Mesh(
    new THREE.BufferGeometry(),
    new THREE.MeshBasicMaterial({ map: this.texture, side: THREE.DoubleSide, transparent: true }),
  );
  private readonly edges: THREE.LineSegments;
  private readonly reach: THREE.LineSegments<THREE.BufferGeometry, THREE.LineBasicMaterial>;
  private rays: (THREE.Ray | undefined)[] = [];
  private side = 0;

  constructor(index: number, name: string) {
    super();
    const color = cameraColor(index);
    this.label = element('span', 'camera-label', name);
    this.label.style.color = color;
    this.texture.colorSpace = THREE.SRGBColorSpace;
    this.edges = new THREE.LineSegments(undefined, new THREE.LineBasicMaterial({ color }));
    this.reach = new THREE.LineSegments(undefined, new THREE.LineBasicMaterial({ color, transparent: true }));
    this.add(this.picture, this.edges, this.reach);
  }

  set isSelected(isSelected: boolean) {
    this.reach.material.opacity = isSelected ? 0.65 : 0.3;
  }

  showPicture(bitmap: ImageBitmap): void {
    const context = this.canvas.getContext('2d');
    context?.clearRect(0, 0, PICTURE_SIDE, PICTURE_SIDE);
    context?.drawImage(bitmap, 0, 0, PICTURE_SIDE, PICTURE_SIDE);
    this.texture.needsUpdate = true;
  }

  aim({ side, origins, directions }: Frustum): void {
    const vector = (values: Frustum['origins'], i: number) => new THREE.Vector3().fromArray(values as number[], 3 * i);
    this.side = side;
    this.rays = Array.from({ length: side * side }, (_, i) =>
      directions[3 * i] === null ? undefined : new THREE.Ray(vector(origins, i), vector(directions, i)),
    );
    this.axis.copy(this.rays[(side * side - 1) / 2] ?? this.rays.find(Boolean) ?? this.axis);
  }

  /** Lays the picture at `near` along the axis, and ends the faint rays at `far`. */
  build(near: number, far: number): void {
    const { rays, side, axis } = this;
    // A wide lens has no flat image plane, so it gets a dome.
    const isWide = rays.some((ray) => ray && ray.direction.dot(axis.direction) < 0.5);
    const at = (i: number, distance: number): THREE.Vector3 | undefined =>
      rays[i]?.at(isWide ? distance : distance / rays[i].direction.dot(axis.direction), new THREE.Vector3());
    const last = side - 1;
    const corners = [0, last, side * side - 1, last * side];
    const outline = (distance: number): (THREE.Vector3 | undefined)[][] => [
      ...corners.map((i) => [rays[i]?.origin, at(i, distance)]),
      ...corners.flatMap((from, k) => {
        const step = (corners[(k + 1) % 4] - from) / last;
        return Array.from({ length: last }, (_, i) => [
          at(from + i * step, distance),
          at(from + (i + 1) * step, distance),
        ]);
      }),
    ];
    for (const [lines, distance] of [
      [this.edges, near],
      [this.reach, far],
    ] as const) {
      const ends = outline(distance).filter((segment) => segment.every(Boolean));
      lines.geometry.dispose();
      lines.geometry = new THREE.BufferGeometry().setFromPoints(ends.flat() as THREE.Vector3[]);
    }
    const cells = [...rays.keys()]
      .filter((i) => i % side < last && i < last * side)
      .map((i) => [i, i + 1, i + side, i + 1, i + side + 1, i + side])
      .filter((cell) => cell.every((i) => rays[i]));
    const uvs = rays.flatMap((_, i) => [(i % side) / last, 1 - Math.floor(i / side) / last]);
    this.picture.geometry.dispose();
    this.picture.geometry = new THREE.BufferGeometry()
      .setFromPoints(rays.map((_, i) => at(i, near) ?? axis.origin))
      .setAttribute('uv', new THREE.Float32BufferAttribute(uvs, 2))
      .setIndex(cells.flat());
  }

  release(): void {
    this.texture.dispose();
  }
}
