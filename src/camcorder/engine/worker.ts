import { workerData } from 'piscina';
import { createPassRunner } from './pass.js';

export default createPassRunner(workerData.module, workerData.memory);
