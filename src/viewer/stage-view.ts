import * as THREE from 'three';
import { OrbitControls } from 'three/addons/controls/OrbitControls.js';
import type { Frustum, PixelReport, ViewScene } from '../live/http/view-types.js';
import { byId, cameraColor, PROBE_COLOR } from './dom.js';
import { FrustumView } from './frustum-view.js';

const FIELD_OF_VIEW = 30;
/** How far along its sight a camera's picture is drawn. */
const PICTURE_FRACTION = 0.2;
const [LABEL_WIDTH_PX, LABEL_HEIGHT_PX] = [50, 22];

/** Frees what a group holds on the graphics card, and empties it. */
function empty(group: THREE.Group): void {
  group.traverse((child) => {
    const { geometry, material } = child as Partial<THREE.Mesh<THREE.BufferGeometry, THREE.Material>>;
    geometry?.dispose();
    material?.dispose();
    if (child instanceof FrustumView) child.release();
  });
  group.clear();
}

/** The scene in 3-D, with its cameras. It draws only when something has changed. */
export class StageView {
  private readonly scene = new THREE.Scene();
  private readonly eye = new THREE.PerspectiveCamera(FIELD_OF_VIEW);
  private readonly controls: OrbitControls;
  private readonly bodies = new THREE.Group();
  private readonly rig = new THREE.Group();
  private readonly probe = new THREE.Group();
  private readonly floor = new THREE.Group();
  private frustums: FrustumView[] = [];
  /** How far each camera sees, found once for each scene. */
  private sights: number[] | undefined;
  private vertexCounts: number[] = [];
  private isDrawDue = false;
  private isFitted = false;

  private constructor(private readonly renderer: THREE.WebGLRenderer) {
    const canvas = renderer.domElement;
    const lamp = new THREE.DirectionalLight(0xffffff, 1.9);
    lamp.position.set(-0.5, 0.8, 1);
    this.eye.up.set(0, 0, 1);
    this.eye.add(lamp, lamp.target);
    this.scene.add(new THREE.AmbientLight(0xffffff, 0.9), this.eye, this.bodies, this.rig, this.probe, this.floor);
    this.controls = new OrbitControls(this.eye, canvas);
    this.controls.addEventListener('change', () => this.draw());
    new ResizeObserver(() => {
      if (canvas.clientHeight === 0) return;
      renderer.setPixelRatio(devicePixelRatio);
      renderer.setSize(canvas.clientWidth, canvas.clientHeight, false);
      this.draw();
    }).observe(canvas);
  }

  /** Undefined where the browser has no WebGL. The rest of the page works without it. */
  static create(): StageView | undefined {
    const canvas = byId<HTMLCanvasElement>('stage-canvas');
    const context = canvas.getContext('webgl2', { antialias: true, alpha: true });
    if (context) return new StageView(new THREE.WebGLRenderer({ canvas, context, alpha: true }));
    byId('stage-hint').textContent = 'The 3-D view needs WebGL, which this browser has turned off.';
    return undefined;
  }

  /** Without `triangles`, each frame brings points. */
  setScene({ objects, cameras }: ViewScene, triangles: ArrayBuffer | undefined): void {
    for (const group of [this.bodies, this.rig, this.probe]) empty(group);
    let offset = 0;
    for (const { triangles: count, color = [0.5, 0.5, 0.5] } of triangles ? objects : []) {
      const index = new THREE.BufferAttribute(new Uint32Array(triangles as ArrayBuffer, offset, 3 * count), 1);
      const look = { color: new THREE.Color(...color).multiplyScalar(0.8), side: THREE.DoubleSide, flatShading: true };
      this.bodies.add(new THREE.Mesh(new THREE.BufferGeometry().setIndex(index), new THREE.MeshLambertMaterial(look)));
      offset += 12 * count;
    }
    if (!triangles) {
      const look = { size: 2, sizeAttenuation: false, vertexColors: true };
      this.bodies.add(new THREE.Points(undefined, new THREE.PointsMaterial(look)));
    }
    this.vertexCounts = objects.map(({ vertices }) => vertices);
    this.frustums = cameras.map(({ name }, index) => new FrustumView(index, name));
    this.rig.add(...this.frustums);
    byId('stage-labels').replaceChildren(...this.frustums.map(({ label }) => label));
    this.sights = undefined;
  }

  setFrame(geometry: ArrayBuffer, frustums: Frustum[], pictures: (ImageBitmap | undefined)[], selected: number): void {
    this.moveBodies(new Float32Array(geometry));
    for (const [i, view] of this.frustums.entries()) view.aim(frustums[i]);
    const isNew = !this.sights;
    this.sights ??= this.frustums.map(({ axis }) => this.sightAlong(axis));
    for (const [i, view] of this.frustums.entries()) {
      view.build(PICTURE_FRACTION * this.sights[i], this.sights[i]);
      view.isSelected = i === selected;
      const picture = pictures[i];
      if (picture) view.showPicture(picture);
    }
    if (isNew) {
      this.layFloor();
      this.fadeSurroundings();
    }
    if (!this.isFitted) this.fit();
    this.draw();
  }

  mark(report: PixelReport | undefined): void {
    empty(this.probe);
    const { origin, values } = report ?? {};
    if (report && origin && values?.position) {
      const point = new THREE.Vector3().fromArray(values.position);
      const addRay = (from: THREE.Vector3, color: string): unknown =>
        this.probe.add(
          new THREE.Line(
            new THREE.BufferGeometry().setFromPoints([from, point]),
            new THREE.LineBasicMaterial({ color }),
          ),
        );
      addRay(new THREE.Vector3().fromArray(origin), PROBE_COLOR);
      for (const { camera, isVisible } of report.others) {
        const view = this.frustums[camera];
        if (isVisible && view) addRay(view.axis.origin, cameraColor(camera));
      }
      const radius = 0.004 * point.distanceTo(this.eye.position);
      const dot = new THREE.Mesh(new THREE.SphereGeometry(radius), new THREE.MeshBasicMaterial({ color: PROBE_COLOR }));
      dot.position.copy(point);
      this.probe.add(dot);
    }
    this.draw();
  }

  /** Looks from the side at the cameras and at what they see. */
  fit(): void {
    if (this.frustums.length === 0) return;
    const { center, radius } = this.rigBounds();
    const { direction } = this.frustums[0].axis;
    const heading = Math.abs(direction.z) > 0.9 ? -1.15 : Math.atan2(direction.y, direction.x) - 2.2;
    const towardsEye = new THREE.Vector3(Math.cos(heading), Math.sin(heading), 0.4).normalize();
    const room = Math.abs(direction.z) > 0.9 ? 1.08 : 0.72;
    this.controls.target.copy(center);
    this.eye.position
      .copy(center)
      .addScaledVector(towardsEye, (room * radius) / Math.sin((FIELD_OF_VIEW * Math.PI) / 360));
    this.controls.update();
    this.isFitted = true;
  }

  private rigBounds(): THREE.Sphere {
    return new THREE.Box3().setFromObject(this.rig).getBoundingSphere(new THREE.Sphere());
  }

  private moveBodies(values: Float32Array): void {
    let offset = 0;
    for (const [i, body] of (this.bodies.children as (THREE.Mesh | THREE.Points)[]).entries()) {
      const { geometry } = body;
      geometry.dispose();
      if (body instanceof THREE.Points) {
        const buffer = new THREE.InterleavedBuffer(values, 6);
        geometry.setAttribute('position', new THREE.InterleavedBufferAttribute(buffer, 3, 0));
        geometry.setAttribute('color', new THREE.InterleavedBufferAttribute(buffer, 3, 3));
      } else {
        const end = offset + 3 * this.vertexCounts[i];
        geometry.setAttribute('position', new THREE.BufferAttribute(values.subarray(offset, end), 3));
        offset = end;
      }
      geometry.computeBoundingSphere();
    }
  }

  private sightAlong({ origin, direction }: THREE.Ray): number {
    const bounds = new THREE.Box3().setFromObject(this.bodies);
    const middle = bounds.isEmpty() ? 0 : bounds.getCenter(new THREE.Vector3()).distanceTo(origin);
    const caster = new THREE.Raycaster(origin, direction);
    caster.params.Points.threshold = 0.01 * middle;
    return caster.intersectObject(this.bodies)[0]?.distance || middle || 1;
  }

  /** A floor or a room far larger than the rig would fill the view, or hide it. */
  private fadeSurroundings(): void {
    const { radius } = this.rigBounds();
    for (const body of this.bodies.children) {
      if (body instanceof THREE.Mesh && body.geometry.boundingSphere.radius > 3 * radius)
        Object.assign(body.material, { transparent: true, opacity: 0.12, depthWrite: false, needsUpdate: true });
    }
  }

  /** A grid of round steps, just under the scene. */
  private layFloor(): void {
    empty(this.floor);
    const { center, radius } = this.rigBounds();
    const step = 10 ** Math.round(Math.log10(radius / 3));
    const cells = 2 * Math.ceil((3 * radius) / step);
    const grid = new THREE.GridHelper(cells * step, cells, 0x8791a3, 0x8791a3);
    Object.assign(grid.material, { transparent: true, opacity: 0.2, depthWrite: false });
    const bottom = Math.min(new THREE.Box3().setFromObject(this.bodies).min.z, center.z);
    grid.rotation.x = Math.PI / 2;
    grid.position.set(step * Math.round(center.x / step), step * Math.round(center.y / step), bottom - 0.01 * radius);
    this.floor.add(grid);
  }

  private draw(): void {
    if (this.isDrawDue) return;
    this.isDrawDue = true;
    requestAnimationFrame(() => {
      this.isDrawDue = false;
      const { eye, renderer } = this;
      const distance = eye.position.distanceTo(this.controls.target) || 1;
      const aspect = renderer.domElement.width / renderer.domElement.height;
      Object.assign(eye, { aspect, near: distance / 50, far: distance * 500 }).updateProjectionMatrix();
      renderer.render(this.scene, eye);
      this.placeLabels();
    });
  }

  /** A label that would cover an earlier one goes below it. */
  private placeLabels(): void {
    const { clientWidth, clientHeight } = this.renderer.domElement;
    const places = this.frustums
      .map(({ axis, label }) => {
        const { x, y, z } = axis.origin.clone().project(this.eye);
        label.hidden = Math.abs(z) > 1;
        return { label, left: (clientWidth * (1 + x)) / 2, top: (clientHeight * (1 - y)) / 2 };
      })
      .sort((a, b) => a.top - b.top);
    for (const [i, place] of places.entries()) {
      for (const { left, top } of places.slice(0, i)) {
        if (Math.abs(left - place.left) < LABEL_WIDTH_PX) place.top = Math.max(place.top, top + LABEL_HEIGHT_PX);
      }
      Object.assign(place.label.style, { left: `${place.left}px`, top: `${place.top}px` });
    }
  }
}
