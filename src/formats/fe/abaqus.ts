import { InputError, type Warn } from '../../support/errors.js';
import { Growable } from '../../support/growable.js';
import { suggest } from '../../support/suggest.js';
import { parseNumber } from '../csv.js';
import { assemble, type ElementBlock, type Instance, Scope } from './abaqus-assembly.js';
import { kindOfAbaqusType } from './abaqus-elements.js';
import { UnreadKeywords } from './abaqus-keywords.js';
import { AbaqusLines, type Keyword } from './abaqus-lines.js';
import { COORDINATE_KINDS, instancePlacement, type Placement, systemPlacement } from './abaqus-placement.js';
import { bareMesh, type FeContents, UNREAD_CONSEQUENCE } from './fe-contents.js';
import { CUT_MEND } from './file-range.js';
import { ELEMENT_MEND } from './mesh-builder.js';

/** These make or move nodes and elements, so passing over them would give a wrong mesh. */
const GENERATORS = [
  'NGEN',
  'NFILL',
  'NCOPY',
  'NMAP',
  'ELGEN',
  'ELCOPY',
  'IMPERFECTION',
  'IMPORT',
  'SYMMETRICMODELGENERATION',
];

/** Takes the data lines under a keyword. */
interface DataReader {
  line(fields: string[]): void;
  end?(): void;
}

class DeckReader {
  /** Where a file ends in the middle of a line of elements, if one does. */
  unterminatedPlace: string | undefined;
  readonly unread = new UnreadKeywords();
  /** The first element that lists more nodes than its type has, as a message names it. */
  surplus: string | undefined;
  readonly #top = new Scope();
  readonly #parts = new Map<string, Instance>();
  readonly #instances: Instance[] = [];
  readonly #unclosed: string[] = [];
  #scope = this.#top;
  #system: Placement | undefined;

  constructor(private readonly lines: AbaqusLines) {}

  /** The instances, or without any each part once, and then what stands outside them. */
  read(): Instance[] {
    let reader: DataReader | undefined;
    for (const line of this.lines.read()) {
      if (typeof line !== 'string') {
        reader?.end?.();
        this.unread.meet(line);
        reader = this.#start(line);
      } else if (reader) {
        const fields = line.split(',');
        while (fields.at(-1)?.trim() === '') fields.pop();
        if (fields.length > 0) reader.line(fields);
      }
    }
    reader?.end?.();
    if (this.#unclosed.length > 0)
      this.lines.fail(`the file is cut: *END ${this.#unclosed.at(-1)} is missing. ${CUT_MEND}`);
    const placed = this.#instances.length > 0 ? this.#instances : this.#parts.values();
    return [...placed, { name: '', place: this.lines.files[0], scopes: [this.#top] }];
  }

  #start({ name, parameters }: Keyword): DataReader | undefined {
    const parameter = (key: string): string => parameters.get(key)?.toUpperCase() ?? '';
    if (GENERATORS.includes(name)) {
      this.lines.fail(`*${name} is not supported. Write out every node and element, as Abaqus/CAE does on export.`);
    }
    if (['PART', 'INSTANCE', 'ASSEMBLY'].includes(name)) this.#unclosed.push(name);
    else if (name === `END${this.#unclosed.at(-1)}`) this.#unclosed.pop();
    if (/^(END)?(PART|INSTANCE)$/.test(name)) {
      this.#scope = name.startsWith('END') ? this.#top : new Scope();
      this.#system = undefined;
    }
    if (name === 'NODE') return this.#nodes(parameter('SYSTEM') || 'R');
    if (name === 'ELEMENT') return this.#elements(parameter('TYPE'));
    if (name === 'INSTANCE') return this.#instance(parameter('NAME'), parameter('PART'));
    if (name === 'SYSTEM') return this.#placement(systemPlacement, (placement) => (this.#system = placement));
    if (name === 'PART') {
      this.#parts.set(parameter('NAME'), { name: parameter('NAME'), place: this.lines.place, scopes: [this.#scope] });
    }
    return undefined;
  }

  /** An empty field is 0. */
  #number(field = ''): number {
    const text = field.trim();
    const value = text === '' ? 0 : parseNumber(text);
    if (value !== undefined && Number.isFinite(value)) return value;
    this.lines.fail(
      `${JSON.stringify(text.slice(0, 40))} is not a finite number. Write numbers such as 1.5, with commas between them.`,
    );
  }

  #label(field: string): number {
    const label = this.#number(field);
    if (!Number.isSafeInteger(label))
      this.lines.fail(`${label} cannot number a node or an element. Use a whole number.`);
    return label;
  }

  #placement(make: (rows: number[][]) => Placement | undefined, use: (placement: Placement) => void): DataReader {
    const rows: number[][] = [];
    const { place } = this.lines;
    return {
      line: (fields) => rows.push(fields.map((field) => this.#number(field))),
      end() {
        const placement = make(rows);
        if (!placement) throw new InputError(`${place}: the points below define no axis. Move them apart.`);
        use(placement);
      },
    };
  }

  #instance(name: string, partName: string): DataReader {
    const part = this.#parts.get(partName);
    if (!part) this.lines.fail(`there is no part "${partName}" above. ${suggest(partName, [...this.#parts.keys()])}`);
    const instance: Instance = { name, place: this.lines.place, scopes: [...part.scopes, this.#scope] };
    this.#instances.push(instance);
    // A rotation may stand alone, with the translation's line left blank.
    const withTranslation = (rows: number[][]): number[][] => (rows[0]?.length > 3 ? [[], ...rows] : rows);
    return this.#placement(
      (rows) => instancePlacement(withTranslation(rows)),
      (placement) => (instance.placement = placement),
    );
  }

  #nodes(system: string): DataReader {
    const toCartesian = COORDINATE_KINDS.get(system) ?? this.lines.fail(`SYSTEM=${system} is unknown. Use R, C or S.`);
    const { ids, coordinates } = this.#scope;
    return {
      line: ([id, x, y, z, ...normal]) => {
        // Only the direction cosines of a normal may follow, so anything else shows numbers split at their commas.
        if (normal.length > 3 || normal.some((field) => Math.abs(this.#number(field)) > 1 && !field.includes('.'))) {
          this.lines.fail('the node has more than three coordinates. Write decimals with a point, not a comma.');
        }
        const point = toCartesian([this.#number(x), this.#number(y), this.#number(z)]);
        ids.push(this.#label(id));
        for (const coordinate of this.#system?.(point) ?? point) coordinates.push(coordinate);
      },
    };
  }

  #elements(type: string): DataReader {
    const { lines } = this;
    const kind =
      kindOfAbaqusType(type) ?? this.lines.fail(`the element type "${type}" is not supported. ${ELEMENT_MEND}`);
    const block: ElementBlock = {
      kind,
      place: lines.place,
      rows: new Growable(Float64Array),
      instanceNames: new Map(),
    };
    this.#scope.blocks.push(block);
    const { rows, instanceNames } = block;
    const width = kind.order.length + 1;
    const failOnCount = (listed: number, place = lines.place): never => {
      const id = rows.view()[rows.length - 1 - listed];
      throw new InputError(
        `${place}: element ${id} lists ${listed} nodes, and a ${type} has ${width - 1}. Mend the line; the file may be cut.`,
      );
    };
    let shortLine = '';
    let surplusWidth: number | undefined;
    return {
      line: (written) => {
        const before = rows.length % width;
        let fields = written;
        if (width <= 4 && /^(B|PIPE|FRAME|ELBOW)/.test(type)) fields = written.slice(0, width);
        if (type.startsWith('CONN')) {
          // An end that is left out is the ground.
          const ends = written.slice(1).filter((field) => field.trim() !== '');
          fields = [written[0], ends[0], ends[1] ?? ends[0]];
        }
        // The open end of a network element is node 0.
        if (type === 'D')
          fields = written.map((field, i) => (i > 0 && Number(field) === 0 ? (written[2] ?? field) : field));
        // CalculiX passes over further nodes. Lines of several lengths are rather a larger element under a wrong type.
        if (before === 0 && fields.length > width && fields.length === (surplusWidth ?? fields.length)) {
          surplusWidth = fields.length;
          this.surplus ??= `element ${fields[0].trim().slice(0, 20)} (${lines.place}) lists ${fields.length - 1} nodes, and a ${type} has ${width - 1}`;
          fields = fields.slice(0, width);
        }
        for (const field of fields) {
          const dot = field?.includes('.') && /[a-z]/i.test(field) ? field.lastIndexOf('.') : -1;
          if (dot >= 0) instanceNames.set(rows.length, field.slice(0, dot).trim().replaceAll('"', '').toUpperCase());
          rows.push(this.#label(dot >= 0 ? field.slice(dot + 1) : field));
        }
        if (before + fields.length > width) {
          if (before === 0) failOnCount(fields.length - 1);
          rows.length -= fields.length;
          failOnCount(before - 1, shortLine);
        }
        if (rows.length % width > 0) shortLine = lines.place;
        if (lines.isUnterminated) this.unterminatedPlace = lines.place;
      },
      end() {
        if (rows.length % width > 0) failOnCount((rows.length % width) - 1, shortLine);
      },
    };
  }
}

/** Reads the mesh of an Abaqus or CalculiX input deck, with each instance in its assembled place. */
export function readAbaqus(path: string, warn: Warn): FeContents {
  const lines = new AbaqusLines(path);
  const reader = new DeckReader(lines);
  const { mesh, nodeIds } = assemble(path, reader.read());
  // A deck has no closing mark, but one that is cut among its elements leaves nodes unused.
  if (reader.unterminatedPlace) {
    const used = new Uint8Array(nodeIds.length);
    for (const node of mesh.cellNodes) used[node] = 1;
    if (used.includes(0)) {
      throw new InputError(
        `${reader.unterminatedPlace}: the file seems cut: it ends in mid-line, and no element uses node ` +
          `${nodeIds[used.indexOf(0)]}. Copy it again or, if it is whole, end it with a line break.`,
      );
    }
  }
  reader.unread.report(warn, UNREAD_CONSEQUENCE);
  if (reader.surplus) warn(`${reader.surplus}. The others are passed over, as CalculiX does: check the type.`);
  return bareMesh(mesh, nodeIds, lines.files);
}
