import { allocate } from '../../support/heap.as';

/** Triangles in a viewpoint's frame, and the image plane on which they are seen. */
@unmanaged
export class Mesh {
  vertices: usize;
  vertexCount: i32;
  triangles: usize;
  triangleCount: i32;
  /** For a part of a larger mesh, each triangle's index in the whole, ascending. Else 0. */
  names: usize;
  /** In bytes from a vertex's start. */
  axisX: usize;
  axisY: usize;
  axisZ: usize;
  sign: f64;
  parallel: bool;

  @inline vertexIndex(triangle: i32, corner: i32): usize {
    return load<u32>(this.triangles + 12 * usize(triangle) + 4 * corner);
  }

  @inline corner(triangle: i32, corner: i32): usize {
    return this.vertices + 24 * this.vertexIndex(triangle, corner);
  }

  @inline nameOf(triangle: i32): i32 {
    return this.names ? load<i32>(this.names + 4 * usize(triangle)) : triangle;
  }

  @inline x(vertex: usize): f64 {
    return load<f64>(vertex + this.axisX);
  }

  @inline y(vertex: usize): f64 {
    return load<f64>(vertex + this.axisY);
  }

  @inline z(vertex: usize): f64 {
    return load<f64>(vertex + this.axisZ);
  }

  /** What x and y are divided by, to lie on the image plane. */
  @inline w(vertex: usize): f64 {
    return this.parallel ? 1 : this.z(vertex);
  }

  @inline depth(vertex: usize): f64 {
    return this.sign * this.z(vertex);
  }

  @inline project(vertex: usize): v128 {
    return f64x2.div(f64x2(this.x(vertex), this.y(vertex)), f64x2.splat(this.w(vertex)));
  }
}

export function createMesh(
  vertices: usize,
  vertexCount: i32,
  triangles: usize,
  triangleCount: i32,
  names: usize,
  axisZ: i32,
  sign: f64,
  parallel: bool,
): Mesh {
  const mesh = changetype<Mesh>(allocate(offsetof<Mesh>()));
  mesh.vertices = vertices;
  mesh.vertexCount = vertexCount;
  mesh.triangles = triangles;
  mesh.triangleCount = triangleCount;
  mesh.names = names;
  mesh.axisX = 8 * ((axisZ + 1) % 3);
  mesh.axisY = 8 * ((axisZ + 2) % 3);
  mesh.axisZ = 8 * axisZ;
  mesh.sign = sign;
  mesh.parallel = parallel;
  return mesh;
}
