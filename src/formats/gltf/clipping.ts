import type { Camera, Node } from '@gltf-transform/core';
import { applyAffine } from '../../mesh/triangle-mesh.js';
import type { NodeTree } from './node-tree.js';
import { affineOf, floatsOf } from './primitives.js';

/** Whether, in frame 0, a vertex of the file lies in the camera's view but outside its clipping distances. */
export function clipsGeometry(node: Node, camera: Camera, aspect: number, tree: NodeTree): boolean {
  const isParallel = camera.getType() === 'orthographic';
  const slope = Math.tan(camera.getYFov() / 2);
  const [near, far] = [camera.getZNear(), camera.getZFar()];
  // glTF leaves a camera's scale out of its view.
  const world = tree.worldAt(node, 0);
  const cameraFromWorld = world.clone().extractRotation(world).copyPosition(world).invert();
  return tree.nodes.some((each) => {
    const primitives = each.getSkin() ? [] : (each.getMesh()?.listPrimitives() ?? []);
    if (primitives.length === 0 || !tree.shows(each)) return false;
    const cameraFromMesh = affineOf(tree.worldAt(each, 0).premultiply(cameraFromWorld));
    return primitives.some((primitive) => {
      const positions = primitive.getAttribute('POSITION');
      const points = positions ? applyAffine(cameraFromMesh, floatsOf(positions)) : [];
      for (let i = 0; i < points.length; i += 3) {
        const depth = -points[i + 2];
        const reach = isParallel ? Math.abs(camera.getYMag()) : depth * slope;
        const isInView = depth > 0 && Math.abs(points[i + 1]) <= reach && Math.abs(points[i]) <= reach * aspect;
        if (isInView && (depth < near || depth > far)) return true;
      }
      return false;
    });
  });
}
