import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { readIntegrationPoints, writeIntegrationPoints } from '../../src/formats/fe/integration-points-file.js';
import { sparseVertexAdjacency, vertexAdjacencyMatrix } from '../../src/mesh/fe/adjacency.js';
import { ELEMENTS } from '../../src/mesh/fe/elements.js';
import { createFeMesh } from '../../src/mesh/fe/fe-mesh.js';
import { IntegrationPoints } from '../../src/mesh/fe/integration-points.js';
import {
  interpolateField,
  remapVertexCoordinates,
  shapeFunctionMatrix,
  sparseShapeFunctionMatrix,
} from '../../src/mesh/fe/interpolation.js';
import { scratchFolder } from '../helpers/programs.js';
import { pysdic, refusal, writeFiles } from './helpers.js';
import { nodeRows } from './surface-measures.js';

const close = (values) => values.flat(3).map((value) => expect.closeTo(value, 14));
const rowsOf = (width, ...flat) =>
  Array.from({ length: flat.length / width }, (_, i) => flat.slice(i * width, (i + 1) * width));
const square = () =>
  createFeMesh(rowsOf(2, 0, 0, 1, 0, 1, 1, 0, 1), [{ type: 'triangle3', cells: rowsOf(3, 0, 1, 2, 0, 2, 3) }]);
const threePoints = () =>
  new IntegrationPoints({
    naturalCoordinates: [0.2, 0.3, NaN, NaN, 0.6, 0.2],
    elementIndices: [0, -1, 1],
    weights: [1, 2, 3],
    properties: { 'größe/µm': [1, 2, 3, 4, 5, 6] },
  });
const contentOf = (points) => ({
  coordinates: [...points.naturalCoordinates],
  elements: [...points.elementIndices],
  weights: [...points.weights],
  properties: Object.fromEntries(points.propertyNames.map((name) => [name, [...points.getProperty(name).values]])),
});

describe("pysdic's worked examples", () => {
  test('shape-function matrix', () => {
    const { shape, data } = shapeFunctionMatrix(square(), threePoints().removeInvalid());
    expect([shape, [...data]]).toEqual([[2, 4], close([0.5, 0.2, 0.3, 0, 0.2, 0, 0.6, 0.2])]);
  });

  test('remapped vertex coordinates', () => {
    const points = new IntegrationPoints({ naturalCoordinates: Array(6).fill(0.2), elementIndices: [0, 1, 0] });
    const { shape, data } = remapVertexCoordinates(square(), points);
    expect(shape).toEqual([3, 3, 3]);
    expect([...data].filter((_, i) => i % 3 < 2)).toEqual([0, 0, 1, 0, 1, 1, 0, 0, 1, 1, 0, 1, 0, 0, 1, 0, 1, 1]);
  });

  test('vertex adjacency', () => {
    const mesh = createFeMesh(Array(7).fill([0, 0]), [
      { type: 'quadrangle4', cells: rowsOf(4, 0, 1, 4, 3, 1, 2, 5, 4) },
    ]);
    expect([...vertexAdjacencyMatrix(mesh).data.subarray(0, 7)]).toEqual([0, 1, 2, 1, 1, 2, -1]);
    expect([...vertexAdjacencyMatrix(mesh, { maxDistance: 1 }).data.subarray(0, 7)]).toEqual([0, 1, -1, 1, 1, -1, -1]);
    expect(() => vertexAdjacencyMatrix(mesh, { maxDistance: 1.5 })).toThrow('whole number');
  });
});

describe('against real pysdic', () => {
  test('Gauss rules, shape functions, matrices, adjacency and neighbourhoods are equal (seed 3)', (context) => {
    const elements = Object.values(ELEMENTS).filter(({ name, dimension }) => dimension < 3 && name !== 'quadrangle9');
    const cases = pysdic(
      context,
      '1.4.2',
      `
import re, scipy.sparse
random, result = np.random.default_rng(3), []
for name, size, dimension in data:
    kind = re.sub(r"(\\d)", r"_\\1", name)
    nodes = random.random((60, 3))
    cells = np.array([3 * cell + random.permutation(9)[:size] for cell in range(16)])
    natural, inside = random.random((12, dimension)) / 2, random.integers(0, 16, 12)
    natural[0], inside[0] = np.nan, -1
    dense = pysdic.compute_shape_function_matrix(cells, kind, natural, inside, 60)
    sparse = scipy.sparse.csr_matrix(dense)
    near = scipy.sparse.csr_matrix(np.maximum(pysdic.compute_vertices_adjacency_matrix(cells, 60, 2), 0))
    result.append(dict(
        nodes=nodes, cells=cells, natural=natural, inside=inside,
        gauss=pysdic.get_gauss_points(kind, True), basis=pysdic.compute_shape_functions(natural, kind, True),
        dense=dense,
        sparse=[sparse.data, sparse.indices, sparse.indptr], near=[near.data, near.indices, near.indptr],
        remapped=pysdic.remap_vertices_coordinates(nodes, cells, inside),
        places=pysdic.compute_property_interpolation(nodes, cells, kind, natural, inside),
        hops=pysdic.compute_vertices_adjacency_matrix(cells, 60),
        neighborhoods=[np.flatnonzero(np.isin(inside, list(around))) for around in pysdic.compute_elements_neighborhood(cells, 2)]))`,
      elements.map(({ name, nodeCount, dimension }) => [name, nodeCount, dimension]),
    );
    expect(cases).toHaveLength(6);
    for (const [i, theirs] of cases.entries()) {
      const { name, gauss } = elements[i];
      const mesh = createFeMesh(theirs.nodes, [{ type: name, cells: theirs.cells }]);
      const points = new IntegrationPoints({
        naturalCoordinates: theirs.natural.flat(),
        elementIndices: theirs.inside,
      });
      expect([...gauss.points, ...gauss.weights], name).toEqual(close(theirs.gauss));
      expect([...points.shapeFunctions(mesh).data, ...points.shapeDerivatives(mesh).data]).toEqual(close(theirs.basis));
      expect([...shapeFunctionMatrix(mesh, points).data]).toEqual(close(theirs.dense));
      expect([...shapeFunctionMatrix(mesh, points, { fill: 7 }).data.subarray(0, 60)]).toEqual(Array(60).fill(7));
      const sparse = sparseShapeFunctionMatrix(mesh, points);
      expect([...sparse.data, ...sparse.indices, ...sparse.indptr]).toEqual(close(theirs.sparse));
      expect([...remapVertexCoordinates(mesh, points).data]).toEqual(theirs.remapped.flat(2));
      expect([...interpolateField(mesh, points, mesh.nodes).data]).toEqual([
        NaN,
        NaN,
        NaN,
        ...close(theirs.places.slice(1)),
      ]);
      expect([...vertexAdjacencyMatrix(mesh).data]).toEqual(theirs.hops.flat());
      const near = sparseVertexAdjacency(mesh, { maxDistance: 2 });
      expect([[...near.data], [...near.indices], [...near.indptr]]).toEqual(theirs.near);
      const { offsets, indices } = points.neighborhoods(mesh, 2);
      expect(theirs.cells.map((_, cell) => [...indices.subarray(offsets[cell], offsets[cell + 1])])).toEqual(
        theirs.neighborhoods,
      );
    }
  });

  // Later releases, up to 1.4.2, fail in their own constructor. This one has no properties, so NumPy handles those.
  test('NPZ files go both ways', async (context) => {
    const folder = scratchFolder();
    const padded = new IntegrationPoints({
      naturalCoordinates: [0.1, 0.2, NaN, 0.1, 0.2, 0.3],
      elementIndices: [0, 1],
    });
    await writeIntegrationPoints(join(folder, 'ours.npz'), threePoints());
    await writeIntegrationPoints(join(folder, 'padded.npz'), padded);
    const opened = pysdic(
      context,
      '1.2.0',
      `
result = []
for name in ("padded", "ours"):
    points, arrays = pysdic.IntegrationPoints.from_npz(f"{data}/{name}.npz"), np.load(f"{data}/{name}.npz")
    assert arrays["element_indices"].dtype == np.int64
    result.append(dict(coordinates=points.natural_coordinates.ravel(), elements=points.element_indices,
        weights=points.weights,
        properties={key[12:]: arrays[key].ravel() for key in arrays if key.startswith("_properties/")}))
more = pysdic.IntegrationPoints(np.array([[0.5, 0.25]]), np.array([4]))
points.concatenate(more).disable_points(np.array([0])).to_npz(f"{data}/plain.npz")
extra = {"_properties/größe/µm": np.vstack([arrays["_properties/größe/µm"], [np.nan] * 2]),
    "_properties/grey": np.array([[np.nan]] * 3 + [[9]])}
np.savez(f"{data}/theirs.npz", **np.load(f"{data}/plain.npz"), **extra)`,
      folder,
    );
    expect(opened).toEqual([contentOf(padded), contentOf(threePoints())]);
    const more = new IntegrationPoints({
      naturalCoordinates: [0.5, 0.25],
      elementIndices: [4],
      properties: { grey: [9] },
    });
    const expected = contentOf(threePoints().concatenate(more).disablePoints([0]));
    expect(contentOf(await readIntegrationPoints(join(folder, 'plain.npz')))).toEqual({ ...expected, properties: {} });
    expect(contentOf(await readIntegrationPoints(join(folder, 'theirs.npz')))).toEqual(expected);
    expect((await readIntegrationPoints(join(folder, 'theirs.npz'), { properties: false })).propertyNames).toEqual([]);
    const cut = writeFiles({ 'cut.npz': readFileSync(join(folder, 'theirs.npz')).subarray(0, 500) });
    expect(await refusal(readIntegrationPoints(cut))).toMatch(/cut\.npz: the file is cut/);
  });
});

test('cached quantities follow edits to the points, the mesh and earlier results', () => {
  const [mesh, points] = [square(), threePoints()];
  points.shapeFunctions(mesh).data.fill(9);
  expect(points.cachedNames).toEqual(['shapeFunctions']);
  expect(points.shapeFunctions(mesh).data[1]).toBe(0.2);
  points.naturalCoordinates[0] = 0.4;
  expect(points.cachedNames).toEqual([]);
  expect(points.shapeFunctions(mesh).data[1]).toBe(0.4);
  const quadrangles = createFeMesh(Array(4).fill([0, 0]), [
    { type: 'quadrangle4', cells: Array(2).fill([0, 1, 2, 3]) },
  ]);
  expect(points.shapeFunctions(quadrangles).data[1]).toBeCloseTo((1.4 * 0.7) / 4, 15);
  expect([...points.neighborhoods(mesh, 0).indices]).toEqual([0, 2]);
  expect([...points.neighborhoods(mesh, 1).indices]).toEqual([0, 2, 0, 2]);
  points.clearCache();
  expect(points.cachedNames).toEqual([]);
});

test('copies are independent, and removal keeps weights and properties with their points', () => {
  const points = threePoints();
  const copy = points.copy();
  copy.getProperty('größe/µm').values[0] = copy.weights[0] = copy.naturalCoordinates[0] = 0;
  expect(contentOf(points.removePoints([0, 1, 1]))).toEqual({
    coordinates: [0.6, 0.2],
    elements: [1],
    weights: [3],
    properties: { 'größe/µm': [5, 6] },
  });
  expect([points.validCount, points.disablePoints([2]).validCount, points.removePoints([0, 1, 2]).count]).toEqual([
    2, 1, 0,
  ]);
  expect(contentOf(points)).toEqual(contentOf(threePoints()));
  expect([copy.deleteProperty('größe/µm'), copy.hasProperty('größe/µm')]).toEqual([true, false]);
  expect(points.copy({ properties: false }).propertyNames).toEqual([]);
});

test('inconsistent points are refused', () => {
  const make = (naturalCoordinates, elementIndices) => () =>
    new IntegrationPoints({ naturalCoordinates, elementIndices });
  expect(make([0, 0], [-1])).toThrow('point 0 has the element -1');
  expect(make([NaN, NaN], [0])).toThrow('point 0 has the element 0');
  expect(make([0, 0], [0.5])).toThrow('element 0.5');
  expect(make([0, 0, 0], [0, 0])).toThrow('do not fit 2 points');
  expect(() => make([0, 0], [2])().validate(square())).toThrow('the mesh has 2 cells');
  expect(() => make([0], [0])().shapeFunctions(square())).toThrow('needs 2 natural coordinates');
  expect(() => threePoints().removePoints([3])).toThrow('no point 3');
  expect(() => threePoints().setProperty('a', [1, 2])).toThrow('do not fit 3 points');
  expect(() => threePoints().getProperty('größe')).toThrow('größe/µm');
  expect(() => threePoints().concatenate(make([0], [0])())).toThrow('dimension 2 and 1');
});

test('a mixed mesh: Gauss points of the solids integrate a field, and shell points are padded with NaN', () => {
  const mesh = createFeMesh(nodeRows(ELEMENTS.hexahedron8), [
    { type: 'triangle3', cells: [[0, 1, 2]] },
    { type: 'hexahedron8', cells: rowsOf(8, 0, 1, 2, 3, 4, 5, 6, 7, 0, 1, 2, 2, 4, 5, 6, 6) },
  ]);
  const gauss = IntegrationPoints.gaussPointsOf(mesh);
  const { data } = interpolateField(mesh, gauss, mesh.nodes);
  expect(gauss.weights.subarray(0, 8).reduce((sum, weight, i) => sum + weight * data[3 * i] ** 2, 0)).toBeCloseTo(
    8 / 3,
    14,
  );
  const points = new IntegrationPoints({ naturalCoordinates: [0.5, 0.5, NaN, 0, 0, 0], elementIndices: [0, 2] });
  expect([...interpolateField(mesh, points, mesh.nodes).data]).toEqual([1, 0, -1, 0.5, 0, 0]);
  expect([...shapeFunctionMatrix(mesh, points).data.subarray(8)]).toEqual([1, 1, 2, 0, 1, 1, 2, 0].map((n) => n / 8));
});

test('a dense matrix too large for memory is refused, naming the sparse form', () => {
  const mesh = { ...square(), nodes: new Float64Array(3 * 20_000) };
  expect(() => vertexAdjacencyMatrix(mesh)).toThrow('Use sparseVertexAdjacency');
  expect(sparseVertexAdjacency(mesh).data).toHaveLength(10);
});
