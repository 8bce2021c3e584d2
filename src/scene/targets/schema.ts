import { z } from 'zod';

export const targetSchema = z.never();

/** Asks for a target's poses to be generated. */
export const boardPosesSchema = z.never();
