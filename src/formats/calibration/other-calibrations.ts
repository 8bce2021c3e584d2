import type { OtherFormat } from '../../support/other-formats.js';

const BY_HAND = 'Write its numbers into an OpenCV file, as camera_matrix, distortion_coefficients, rvec and tvec.';
const WITH_OPENCV = 'Load it in Python, and save camera_matrix and distortion_coefficients with cv2.FileStorage.';
const AS_COLMAP = 'Export its cameras as a COLMAP text model.';

/** They are looked for only once a file has proved unreadable. */
export const OTHER_CALIBRATIONS: OtherFormat[] = [
  {
    name: 'a EuRoC (ASL) sensor file',
    signature: /^(sensor_type|T_BS) *:/m,
    mend: 'Make a Kalibr file of it: indent its keys under "cam0:", and rename distortion_coefficients to distortion_coeffs, and T_BS to T_imu_cam.',
  },
  { name: 'a Basalt calibration', signature: /"value0"\s*:/, mend: BY_HAND },
  { name: 'an mrcal camera model', extensions: 'cameramodel', signature: /LENSMODEL_[A-Z]/, mend: BY_HAND },
  { name: 'a DICe calibration', signature: /<ParameterList|^[-+\d.e]+[ \t]*#[ \t]*cx\b/im, mend: BY_HAND },
  {
    name: 'a VIC-3D calibration',
    extensions: 'z3d',
    signature: /<!DOCTYPE vpml|<calibration lri=|<CAMERA id=/,
    mend: BY_HAND,
  },
  { name: 'an ORB-SLAM settings file', signature: /^Camera\d?\.(fx|type) *:/m, mend: BY_HAND },
  { name: 'a VINS or CamOdoCal camera', signature: /^(projection|mirror)_parameters *:/m, mend: BY_HAND },
  { name: 'a KITTI calibration', signature: /^(P0|K_00|P_rect_00|Tr_velo_to_cam): +[-\d]/m, mend: BY_HAND },
  { name: 'a Middlebury calibration', signature: /^cam0=\[/m, mend: BY_HAND },
  { name: 'a ZED calibration', signature: /^\[LEFT_CAM_/m, mend: BY_HAND },
  { name: 'an OCamCalib result', signature: /^#polynomial coefficients for the DIRECT/m, mend: BY_HAND },
  { name: 'an Anipose calibration', signature: /^\[cam_\d+\]/m, mend: BY_HAND },
  { name: 'a BOP camera file', signature: /"cam_K"\s*:/, mend: BY_HAND },
  {
    name: 'an Open3D camera',
    signature: /"intrinsic_matrix"\s*:\s*\[/,
    mend: `${BY_HAND} Its matrices are by columns.`,
  },
  {
    name: 'a ROS calibration in INI form',
    signature: /^\[image\]\s+width/m,
    mend: 'Convert it with "rosrun camera_calibration_parsers convert IN.ini OUT.yaml".',
  },
  { name: 'a Metashape calibration', signature: /<document version=|<calibration>\s*<projection>/, mend: AS_COLMAP },
  { name: 'a Meshroom or OpenMVG scene', extensions: 'sfm', signature: /"(sfm_data_version|viewId)"/, mend: AS_COLMAP },
  { name: 'a Bundler or VisualSFM scene', extensions: 'nvm', signature: /^(# Bundle file|NVM_V3)/, mend: AS_COLMAP },
  { name: 'a RealityCapture camera', signature: /xmlns:xcr=/, mend: AS_COLMAP },
  {
    name: 'a MATLAB file',
    extensions: 'mat',
    signature: /^MATLAB \d/,
    mend: `Call cameraIntrinsicsToOpenCV on its parameters. ${BY_HAND}`,
  },
  { name: 'a NumPy file', extensions: 'npy npz', mend: WITH_OPENCV },
  { name: 'a Python pickle', extensions: 'pkl pickle p', mend: WITH_OPENCV },
];
