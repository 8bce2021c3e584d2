import { type Vec3, vec3At } from '../../math/vector.js';
import { InputError, type Warn } from '../../support/errors.js';
import { Growable } from '../../support/growable.js';
import { Unread } from '../../support/unread.js';
import { bareMesh, type FeContents, UNREAD_CONSEQUENCE } from './fe-contents.js';
import { type CellKind, kindOf, MeshBuilder, UPRIGHTS_FIRST, WEDGE_KIND } from './mesh-builder.js';
import { type Card, NastranCards } from './nastran-cards.js';
import { NastranSystems } from './nastran-systems.js';
import { NodeNumbers } from './node-numbers.js';

const TRIANGLES = [kindOf('triangle3'), kindOf('triangle6')];
const QUADRANGLES = [kindOf('quadrangle4'), kindOf('quadrangle8'), kindOf('quadrangle9')];

/** For each entry, what it can be, smallest first; and the field of a shell's offset from its nodes. */
const ELEMENT_CARDS: [name: RegExp, kinds: CellKind[], offsetField?: number][] = [
  [/^(CBAR|CBEAM|CROD|CTUBE|CONROD)$/, [kindOf('segment2')]],
  [/^CTRIA[3R]$/, TRIANGLES.slice(0, 1), 6],
  [/^CTRIA6$/, TRIANGLES, 9],
  [/^CQUAD[4R]$/, QUADRANGLES.slice(0, 1), 7],
  [/^CQUAD8$/, QUADRANGLES.slice(0, 2), 15],
  [/^CPLST[NS]3$/, TRIANGLES.slice(0, 1)],
  [/^(CPLST[NS]6|CTRIAX)$/, TRIANGLES],
  [/^(CPLST[NS]4|CSHEAR)$/, QUADRANGLES.slice(0, 1)],
  [/^CPLST[NS]8$/, QUADRANGLES.slice(0, 2)],
  [/^CQUAD[9X]?$/, QUADRANGLES],
  [/^CTETRA$/, [kindOf('tetrahedron4'), kindOf('tetrahedron10')]],
  [/^CPYRAM?$/, [kindOf('pyramid5'), kindOf('pyramid13')]],
  [/^CPENTA$/, [WEDGE_KIND, UPRIGHTS_FIRST.wedge15]],
  [/^CHEXA$/, [kindOf('hexahedron8'), UPRIGHTS_FIRST.hexahedron20]],
];

/** Properties, materials, loads, constraints, tables, solution and design settings, and elements without a surface. */
const HARMLESS = new RegExp(
  '^(P[A-Z]+\\d?D?|MAT\\w*|SPC\\w*|MPC\\w*|FORCE\\d?|MOMENT\\d?|GRAV|ACCEL\\d?|RFORCE|[DRTS]?LOAD\\w*|LSEQ|DAREA|DELAY|DPHASE|' +
    'TEMP\\w*|TAB\\w+|EIG\\w+|FREQ\\d?|TSTEP\\w*|TIC|NL\\w+|SUPORT1?|[ABCQU]?SET\\d?|OMIT1?|[SE]POINT|RB(E\\d|AR1?|ODY)|RROD|RSPLINE|' +
    'C(ELAS\\d|DAMP\\d|MASS\\d|ONM\\d|BUSH\\w*|GAP|VISC|WELD|FAST|ONV|AERO\\d|HBDY\\w)|NSM\\w*|BC\\w+|BS\\w+|BG\\w+|' +
    'D(ES|V|RESP|CON|OPT|EQ|LINK|SCREEN|TABLE|MI)\\w*|BAROR|BEAMOR|AE\\w+|SPLINE\\d|MDLPRM|DTI|SEQGP|RAND\\w+|Q(VOL|BDY\\d))$',
);

class BulkReader {
  readonly ids = new Growable(Float64Array);
  readonly written = new Growable(Float64Array);
  /** Of each node; −1 where it is left to `GRDSET`. */
  readonly systemIds = new Growable(Float64Array);
  /** For each element its number, and then its nodes' numbers. */
  readonly rows = new Growable(Float64Array);
  readonly kinds: CellKind[] = [];
  readonly unread = new Unread(['entry', 'entries'], HARMLESS);
  readonly systems = new NastranSystems((id, user) => {
    const node = this.numbers.indexOf(id);
    return node < 0 ? user.fail(`uses node ${id}, which no GRID defines. Add the node.`) : this.placeNode(node);
  });
  numbers = new NodeNumbers(new Float64Array(0));
  #defaultSystem = 0;

  constructor(private readonly path: string) {}

  take(card: Card): void {
    const { name } = card;
    if (name === 'GRID') this.#takeNode(card);
    else if (name === 'GRDSET') this.#defaultSystem = card.integer(1);
    else if (/^CORD[12][RCS]$/.test(name)) this.systems.define(card);
    else if (name.startsWith('=')) card.fail('repeats the entry above, which is not supported. Write out every entry.');
    else if (name.startsWith('BEGIN'))
      card.fail('starts a superelement or module, which is not supported. Export the model as one.');
    else {
      const [, kinds, offsetField] = ELEMENT_CARDS.find(([pattern]) => pattern.test(name)) ?? [];
      if (kinds) this.#takeElement(card, kinds);
      else this.unread.meet([name]);
      if (offsetField && /[1-9]|TOP|BOT/i.test(card.fields[offsetField] ?? '')) this.unread.meet([`ZOFFS of ${name}`]);
    }
    if (/^GR(ID|DSET)$/.test(name) && card.integer(5) > 0)
      this.unread.meet([`CD of ${name} (its own axes of displacement)`]);
  }

  placeNode(node: number): Vec3 {
    const own = this.systemIds.view()[node];
    const placement = this.systems.placement(own < 0 ? this.#defaultSystem : own, (message) => {
      throw new InputError(`${this.path}: GRID ${this.ids.view()[node]} ${message}`);
    });
    return placement(vec3At(this.written.view(), node));
  }

  #takeNode(card: Card): void {
    this.ids.push(card.integer(0));
    this.systemIds.push(card.integer(1, -1));
    for (const field of [2, 3, 4]) this.written.push(card.real(field));
  }

  #takeElement(card: Card, kinds: CellKind[]): void {
    const first = card.name === 'CONROD' ? 1 : 2;
    // OptiStruct gives a solid's material axes after its last node.
    const end = card.fields.findIndex((field) => field.toUpperCase() === 'CORDM');
    const nodes = kinds[kinds.length - 1].order.map((_, i) =>
      end >= 0 && first + i >= end ? 0 : card.integer(first + i),
    );
    const count = nodes.findLastIndex(Boolean) + 1;
    const kind = kinds.find(({ order }) => order.length === count);
    if (!kind || nodes.slice(0, count).includes(0)) {
      const sizes = kinds.map(({ order }) => order.length).join(' or ');
      card.fail(
        `${card.integer(0)} lists ${nodes.filter(Boolean).length} nodes, and needs ${sizes}. Give it all its middle nodes or none; the file may be cut.`,
      );
    }
    this.kinds.push(kind);
    for (const number of [card.integer(0), ...nodes.slice(0, count)]) this.rows.push(number);
  }
}

/** Reads the mesh of a Nastran deck in small, large or free fields, with its nodes in the basic coordinate system. */
export function readNastran(path: string, warn: Warn): FeContents {
  const cards = new NastranCards(path);
  const reader = new BulkReader(path);
  for (const card of cards.read()) reader.take(card);
  const ids = reader.ids.toArray();
  const numbers = new NodeNumbers(ids);
  reader.numbers = numbers;
  if (numbers.repeated !== undefined)
    throw new InputError(`${path}: two nodes have the number ${numbers.repeated}. Give each its own.`);
  const nodes = new Float64Array(3 * ids.length);
  for (let node = 0; node < ids.length; node++) nodes.set(reader.placeNode(node), 3 * node);
  const builder = new MeshBuilder();
  const rows = reader.rows.view();
  let at = 0;
  for (const kind of reader.kinds) {
    const written = rows.subarray(at + 1, at + 1 + kind.order.length);
    const cell = written.map((id) => numbers.indexOf(id));
    if (cell.includes(-1)) {
      throw new InputError(
        `${path}: element ${rows[at]} uses node ${written[cell.indexOf(-1)]}, which no GRID defines. Add the node; the file may be cut.`,
      );
    }
    builder.add(kind, cell);
    at += 1 + kind.order.length;
  }
  const mesh = builder.build(path, nodes);
  reader.unread.report(warn, UNREAD_CONSEQUENCE);
  if (cards.isOpen) warn('it lacks ENDDATA, so it may be cut and elements may be missing.');
  return bareMesh(mesh, ids, cards.files.all);
}
