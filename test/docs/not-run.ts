/** Commands of the manual that examples.test.ts leaves out. commands.test.ts still checks their names and flags. */
export const COMMANDS_NOT_RUN = {
  'npm test': 'it is what runs these tests',
  'npm start': 'install.test.ts runs it, in a clone',
  'npm install git+file:///path/to/truthcam': 'install.test.ts runs it, with a real path',
  'npm install /path/to/truthcam-0.1.0.tgz': 'install.test.ts runs it, with a real path',
};

/** Of these blocks, only the paths that they read from `out/` are checked. */
export const LANGUAGES_NOT_RUN = {
  matlab: 'MATLAB needs a licence',
};
