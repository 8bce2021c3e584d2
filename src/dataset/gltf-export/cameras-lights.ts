import { KHRLightsPunctual } from '@gltf-transform/extensions';
import { worldFromView } from '../../camera/host-camera.js';
import { posesOf } from '../../camera/pose.js';
import { extrasOf } from '../../formats/gltf/extras.js';
import { FULL_SCALE_LUX } from '../../formats/gltf/lights.js';
import { transpose3 } from '../../math/rotation.js';
import { add, cross, norm, normalized, scaled, subtract, type Vec3 } from '../../math/vector.js';
import { boundsCentre, boundsDiagonal, boundsOf } from '../../mesh/triangle-mesh.js';
import type { Scene } from '../../scene/scene.js';
import type { GltfWriter } from './gltf-writer.js';

/** Other programs see the nearest ideal camera; the exact one is in its extras. */
export function addCameras(writer: GltfWriter, { cameras, objects, spec }: Scene): void {
  const spheres = objects.map(({ body, poses }) => {
    const bounds = boundsOf(body.mesh.positions);
    return { centre: poses[0].translation, radius: norm(boundsCentre(bounds)) + boundsDiagonal(bounds) };
  });
  for (const camera of cameras) {
    const { name, size, intrinsics, projection } = camera;
    const poses = posesOf(camera).slice(0, writer.frames);
    const views = poses.map(worldFromView);
    const farthest = spheres.reduce(
      (most, { centre, radius }) => Math.max(most, norm(subtract(centre, views[0].translation)) + radius || 0),
      0,
    );
    const reach = writer.metresPerUnit * farthest || 1;
    const [halfWidth, halfHeight] = [size[0] / 2 / intrinsics.fx, size[1] / 2 / intrinsics.fy];
    const whole = camera.poses ? { ...camera, poses } : camera;
    const out = writer.document
      .createCamera(name)
      .setZNear(reach / 1000)
      .setZFar(100 * reach);
    out.setExtras(extrasOf({ units: spec.units, camera: whole }));
    if (projection === 'orthographic')
      out
        .setType('orthographic')
        .setXMag(halfWidth * writer.metresPerUnit)
        .setYMag(halfHeight * writer.metresPerUnit);
    else
      out
        .setType('perspective')
        .setYFov(2 * Math.atan(halfHeight))
        .setAspectRatio(halfWidth / halfHeight);
    writer.addNode(name, views).setCamera(out);
  }
}

export function addLights(writer: GltfWriter, { stage }: Scene): void {
  let ambient: Vec3 = [0, 0, 0];
  for (const light of stage.lights) {
    if (light.type === 'ambient') {
      ambient = add(ambient, scaled(light.color, light.intensity));
      continue;
    }
    const peak = Math.max(...light.color, 1);
    const isSun = light.type === 'sun';
    const out = writer.document
      .createExtension(KHRLightsPunctual)
      .createLight(light.type)
      .setType(light.type === 'sun' ? 'directional' : light.type)
      .setColor(scaled(light.color, 1 / peak))
      .setIntensity(peak * light.intensity * FULL_SCALE_LUX * (isSun ? 1 : writer.metresPerUnit ** 2));
    if (light.type === 'spot') {
      const outer = (light.angle * Math.PI) / 360;
      const inner = Math.acos(Math.min(Math.cos(outer) + light.blend * (1 - Math.cos(outer)), 1));
      // glTF wants the inner angle strictly smaller.
      out.setOuterConeAngle(outer).setInnerConeAngle(Math.min(inner, outer * (1 - 1e-6)));
    }
    const back = light.type === 'point' ? [0, 0, 1] : scaled(normalized(light.direction), -1);
    const right = normalized(cross(Math.abs(back[1]) < 0.9 ? [0, 1, 0] : [1, 0, 0], back));
    const rotation = transpose3([...right, ...cross(back, right), ...back]);
    writer
      .addNode(light.type, [{ rotation, translation: light.type === 'sun' ? [0, 0, 0] : light.position }])
      .setExtension('KHR_lights_punctual', out)
      .setExtras(extrasOf({ shadows: light.shadows }));
  }
  writer.root.setExtras(extrasOf({ ambient }));
}
