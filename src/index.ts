// The public API. What is exported here keeps working in every later release; test/api.test.ts pins the list.

export { renderScenes, renderScenesInMemory, type SceneJob, type ScenesOptions } from './batch/render-scenes.js';
export { type BatchFileOptions, type BatchOptions, type BatchResult, planBatch, runBatch } from './batch/run-batch.js';
export { type CamcordOptions, type CamcordResult, camcord } from './camcorder/camcord-file.js';
export { type CamcordedFrame, type CamcordFramesOptions, camcordFrames, type SourceFrame } from './camcorder/chain.js';
export { type CamcordFitOptions, type CamcordFitResult, camcordFit } from './camcorder/fit/fit-transformation.js';
export type { Scenario } from './camcorder/scenario.js';
export { loadScenario, type ScenarioFile } from './camcorder/scenario-file.js';
export { camcordImage } from './camcorder/still.js';
export { AngularDistortion } from './camera/angular-distortion.js';
export { Camera, type PixelsWithJacobians, type Rays } from './camera/camera.js';
export { defineDistortion } from './camera/define-distortion.js';
export { Distortion } from './camera/distortion.js';
export { distortionField } from './camera/distortion-field.js';
export { Extrinsic } from './camera/extrinsic.js';
export { type FitOptions, type FitReport, fitCamera, fitTransform, refitDistortion } from './camera/fit.js';
export { Intrinsic } from './camera/intrinsic.js';
export { createDistortion, registerDistortion } from './camera/lens-registry.js';
export type { CameraInput, CameraSpec } from './camera/spec.js';
export { Transform } from './camera/transform.js';
export { transformFromJson } from './camera/transform-json.js';
export { distortImage, distortPixels, undistortImage, undistortPixels } from './camera/undistort.js';
export { type CalibrateFolderOptions, calibrateFolder } from './dataset/calibration/calibrate-folder.js';
export { readStereoRig, writeStereoRig } from './dataset/calibration/rig-file.js';
export { exportScene } from './dataset/export-scene.js';
export { type DatasetFormat, type ExportDatasetOptions, exportDataset } from './dataset/exports/export-dataset.js';
export type { Truth } from './dataset/frame-maker.js';
export type { Manifest } from './dataset/manifest.js';
export {
  type CameraFrame,
  integrationPointsOf,
  type RenderedFrame,
  renderFrames,
} from './dataset/render-frames.js';
export { type RenderOptions, type RenderResult, type RenderSceneOptions, renderScene } from './dataset/render-scene.js';
export { readCalibration } from './formats/calibration/read-calibration.js';
export { type CalibrationFormat, writeCalibration } from './formats/calibration/write-calibration.js';
export type { DeletionRule, Deletions, FeModel, NodalSeries } from './formats/fe/fe-model.js';
export { readIntegrationPoints, writeIntegrationPoints } from './formats/fe/integration-points-file.js';
export { readDisplacementFiles } from './formats/fe/nodal-files.js';
export { readFeModel } from './formats/fe/read-fe-model.js';
export type { FrameSource, TimedFrame } from './formats/frame-source.js';
export { readMesh } from './formats/mesh/read-mesh-file.js';
export { openFrames } from './formats/open-frames.js';
export type { FloatImage, StoredImage } from './image/image.js';
export { readImage } from './image/image-file.js';
export type { FrameSet } from './live/cameras/audience.js';
export type { LiveFrame } from './live/cameras/feed.js';
export type { FrameIterator } from './live/cameras/frame-queue.js';
export type { LiveCamera } from './live/cameras/live-camera.js';
export type { LiveRig, RigState } from './live/cameras/live-rig.js';
export { type LiveOptions, openCameras } from './live/cameras/open-cameras.js';
export type { CameraProperties, PixelFormat } from './live/cameras/properties.js';
export { type Server, type ServerOptions, startServer } from './live/server.js';
export type { NdArray } from './math/nd-array.js';
export type { Raster } from './math/raster.js';
export { cartesianZernike, cartesianZernikeUpTo, radialZernike, zernike, zernikeUpTo } from './math/zernike.js';
export { radialZernikeFormula, zernikeFormula } from './math/zernike-formula.js';
export { zernikeCount, zernikeIndex, zernikeOrder } from './math/zernike-index.js';
export type { MeshInput } from './mesh/check-mesh.js';
export { sparseVertexAdjacency, vertexAdjacencyMatrix } from './mesh/fe/adjacency.js';
export { ELEMENTS, type ElementName, type ElementType, elementOfVtkId } from './mesh/fe/elements.js';
export { createFeMesh, type FeMesh } from './mesh/fe/fe-mesh.js';
export { IntegrationPoints } from './mesh/fe/integration-points.js';
export {
  type CsrMatrix,
  interpolateField,
  remapVertexCoordinates,
  shapeFunctionMatrix,
  sparseShapeFunctionMatrix,
} from './mesh/fe/interpolation.js';
export { type FeSurface, outerSurface } from './mesh/fe/outer-surface.js';
export type { TriangleMesh } from './mesh/triangle-mesh.js';
export { createScene, loadScene, type Scene } from './scene/scene.js';
export type { PassName, SceneInput } from './scene/schema.js';
export { type Board, boardPoints } from './stereo/board.js';
export { type BoardView, type Calibration, calibrateCameras } from './stereo/calibrate/calibrate.js';
export { type Detection, detectBoard } from './stereo/detect/detect-board.js';
export { type Rectification, type RectifyOptions, stereoRectify } from './stereo/rectify.js';
export { type RectificationMap, rectificationMap, remapImage, transferPixels } from './stereo/remap.js';
export { StereoRig } from './stereo/stereo-rig.js';
export { triangulate } from './stereo/triangulate.js';
export { InputError, RunError } from './support/errors.js';
export type { Progress, RunOptions } from './support/progress.js';
export { Hits, RayHits } from './trace/hits.js';
export { createRayCaster, type RayCaster } from './trace/ray-caster.js';
export { traceCamera } from './trace/trace-camera.js';
