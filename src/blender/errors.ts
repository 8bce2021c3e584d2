import { RunError } from '../support/errors.js';

/** Blender failed, stalled or went away. It cannot be trusted with more work. */
export class BlenderError extends RunError {}

/** The other end closed the connection. Whoever launched it can say more. */
export class ConnectionLost extends BlenderError {}

/** Blender answered a request with an error. */
export class RequestFailed extends BlenderError {}
