import { CAMERA_IMAGES } from '../image/other-images.js';
import type { OtherFormat } from '../support/other-formats.js';

/** The first video stream that is no cover picture. */
export const FIRST_STREAM = '0:V:0';

const FROM_ITS_PROGRAM = "Export it as a video or as images with the camera's own program.";

/** What ffmpeg would call damaged, or would show only a part of. */
export const NO_VIDEOS: OtherFormat[] = [
  ...CAMERA_IMAGES,
  { name: "a cinema camera's raw clip", extensions: 'braw r3d ari crm', mend: FROM_ITS_PROGRAM },
  { name: "a high-speed camera's recording", extensions: 'mraw cih cihx', mend: FROM_ITS_PROGRAM },
  { name: 'a ZED recording', extensions: 'svo svo2', mend: FROM_ITS_PROGRAM },
  { name: 'a ROS recording', extensions: 'bag mcap db3', mend: "Save its image topic's frames as PNG files." },
];

export interface VideoStream {
  index: number;
  width: number;
  height: number;
  isDefault: boolean;
}

/** The video streams of a file, from ffmpeg's log of opening it. */
export class StreamList {
  private readonly streams: VideoStream[] = [];
  private isPastInput = false;

  readLog(line: string): void {
    this.isPastInput ||= /^\[info\] (Stream mapping|Output #)/.test(line);
    const match = line.match(/^\[info\] {3,5}Stream #0:(\d+)\S*: Video: (.*)/);
    if (!match || this.isPastInput || /\((attached pic|timed thumbnails)\)/.test(line)) return;
    const [width, height] = match[2]
      .match(/, (\d+)x(\d+)/)
      ?.slice(1)
      .map(Number) ?? [0, 0];
    this.streams.push({ index: Number(match[1]), width, height, isDefault: line.includes('(default)') });
  }

  /** In the order in which players choose: one that is marked as the default, then the largest, then the first. */
  ranked(): VideoStream[] {
    return this.streams.toSorted((a, b) => +b.isDefault - +a.isDefault || b.width * b.height - a.width * a.height);
  }
}
