import { type Document, type JSONDocument, Logger, NodeIO } from '@gltf-transform/core';
import { ALL_EXTENSIONS } from '@gltf-transform/extensions';
import { InputError, messageOf, within } from '../../support/errors.js';
import { readBytes } from '../../support/read-file.js';
import { readContainer } from './container.js';
import { READ_EXTENSIONS } from './extensions.js';
import { prepareForParser } from './parser-gaps.js';

const EXTENSIONS = ALL_EXTENSIONS.filter((extension) => READ_EXTENSIONS.includes(extension.EXTENSION_NAME));

async function parse(source: JSONDocument): Promise<Document> {
  prepareForParser(source.json);
  const { extensionsUsed = [] } = source.json;
  const io = new NodeIO().setLogger(new Logger(Logger.Verbosity.SILENT)).registerExtensions(EXTENSIONS);
  if (extensionsUsed.includes('KHR_draco_mesh_compression')) {
    io.registerDependencies({ 'draco3d.decoder': await (await import('draco3dgltf')).default.createDecoderModule() });
  }
  if (extensionsUsed.includes('EXT_meshopt_compression')) {
    const { MeshoptDecoder } = await import('meshoptimizer/decoder');
    await MeshoptDecoder.ready;
    io.registerDependencies({ 'meshopt.decoder': MeshoptDecoder });
  }
  return io.readJSON(source);
}

export interface OpenGltf {
  document: Document;
  json: JSONDocument['json'];
  files: string[];
}

/** Parses a file and hands it to `use`. Whatever goes wrong in either is an InputError that names the file. */
export function withGltf<T>(path: string, use: (gltf: OpenGltf) => T): Promise<T> {
  const bytes = readBytes(path);
  return within(path, async () => {
    try {
      const { document: source, files } = readContainer(bytes, path);
      return use({ document: await parse(source), json: source.json, files });
    } catch (error) {
      // The parser trusts the file's structure, so a damaged one surfaces as any kind of error.
      if (error instanceof InputError) throw error;
      throw new InputError(`it is not valid glTF (${messageOf(error)}). Export it again.`, { cause: error });
    }
  });
}
