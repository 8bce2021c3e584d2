/** How far a long job has come. `done` may be fractional. */
export interface Progress {
  done: number;
  total: number;
  /** What is being worked on, such as a camera and frame. */
  label: string;
}

/** What every long job accepts. */
export interface RunOptions {
  /** Aborting it stops the job, which then rejects with the signal's reason. */
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
  onWarning?: (message: string) => void;
}
