import type { OtherFormat } from '../support/other-formats.js';

const AS_PNG = 'Save it as PNG, as with "magick IN OUT.png".';
const FROM_FLOATS = 'Save it as a 16-bit PNG, as with "magick IN -depth 16 OUT.png".';

/** Decoders open these, but give a thumbnail, a tile or an undeveloped mosaic. */
export const CAMERA_IMAGES: OtherFormat[] = [
  {
    name: 'a camera raw file',
    extensions: 'dng cr2 cr3 crw nef nrw arw sr2 orf rw2 raf pef srw 3fr iiq x3f',
    signature: /^(II\*\0.{4}CR|FUJIFILMCCD|.{4}ftypcrx )/s,
    mend: 'Develop it to a 16-bit TIFF, as with "dcraw -4 -T IN" or darktable.',
  },
  {
    name: 'a HEIC image',
    extensions: 'heic',
    signature: /^.{4}ftyp(hei[cxms]|mif1.{4,16}hei[cx])/s,
    mend: 'Convert it, as with "heif-convert IN OUT.png", or set the phone to save JPEG.',
  },
];

export const OTHER_IMAGES: OtherFormat[] = [
  ...CAMERA_IMAGES,
  { name: 'a TGA image', extensions: 'tga', mend: AS_PNG },
  { name: 'an OpenEXR image', extensions: 'exr', signature: /^v\/1/, mend: FROM_FLOATS },
  { name: 'a Radiance HDR image', extensions: 'hdr', signature: /^#\?(RADIANCE|RGBE)/, mend: FROM_FLOATS },
  { name: 'a PFM image', extensions: 'pfm', signature: /^P[Ff]\s+\d/, mend: FROM_FLOATS },
  { name: 'a FITS image', extensions: 'fits fit', signature: /^SIMPLE {2}=/, mend: FROM_FLOATS },
  { name: 'a PAM image', extensions: 'pam', signature: /^P7\s/, mend: AS_PNG },
  { name: 'a JPEG 2000 image', extensions: 'jp2 j2k jpf', signature: /^(.{4}jP {2}|\xffO\xffQ)/s, mend: AS_PNG },
  {
    name: 'a JPEG XL image',
    extensions: 'jxl',
    signature: /^(.{4}JXL |\xff\n)/s,
    mend: 'Convert it with "djxl IN OUT.png".',
  },
  { name: 'a Photoshop or GIMP file', extensions: 'psd psb xcf', signature: /^(8BPS|gimp xcf)/, mend: AS_PNG },
  { name: 'a DDS texture', extensions: 'dds', signature: /^DDS /, mend: AS_PNG },
  {
    name: 'a KTX texture',
    extensions: 'ktx ktx2',
    signature: /^\xabKTX /,
    mend: 'Convert it with "ktx extract IN OUT.png".',
  },
  { name: 'a DICOM image', extensions: 'dcm', signature: /^.{128}DICM/s, mend: AS_PNG },
  { name: 'a DPX, PCX, SGI or Sun image', extensions: 'dpx pcx sgi ras', mend: AS_PNG },
  { name: 'an SVG drawing', extensions: 'svg svgz', mend: 'Export it as PNG, at the size that you need.' },
  { name: 'a DaVis image', extensions: 'im7 imx', mend: 'Export it from DaVis as 16-bit TIFF.' },
  { name: 'a NumPy array', extensions: 'npy', signature: /^\x93NUMPY/, mend: 'Save it as PNG, as with cv2.imwrite.' },
  {
    name: 'a file of bare pixels',
    extensions: 'raw',
    mend: 'Give it a size and depth, as with "magick -size WxH -depth 16 gray:IN OUT.png".',
  },
];
