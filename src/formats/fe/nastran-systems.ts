import { add, cross, norm, normalized, subtract, type Vec3 } from '../../math/vector.js';
import { COORDINATE_KINDS, type Placement, systemPlacement } from './abaqus-placement.js';
import type { Card } from './nastran-cards.js';

const MOST_LEVELS = 64;

/** Nastran's first spherical angle falls from the z axis, and its second goes round it. */
function toCartesian(kind: string): Placement {
  const convert = COORDINATE_KINDS.get(kind) as Placement;
  return kind === 'S' ? ([radius, fall, angle]) => convert([radius, angle, 90 - fall]) : convert;
}

/** The coordinate systems of a deck, which are defined by points in other systems or by nodes, in any order. */
export class NastranSystems {
  readonly #definitions = new Map<number, { card: Card; first: number }>();
  readonly #placements = new Map<number, Placement>([[0, (point) => point]]);
  #level = 0;

  constructor(private readonly placeNode: (id: number, user: Card) => Vec3) {}

  /** Takes a `CORD1x` entry, which may hold two systems, or a `CORD2x` entry. */
  define(card: Card): void {
    for (const first of card.name[4] === '1' && card.fields[4] ? [0, 4] : [0])
      this.#definitions.set(card.integer(first), { card, first });
  }

  /** From a system's own coordinates to the basic ones. `fail` refuses the entry that asks for it. */
  placement(id: number, fail: (message: string) => never): Placement {
    const known = this.#placements.get(id);
    if (known) return known;
    const definition =
      this.#definitions.get(id) ??
      fail(`uses the coordinate system ${id}, which no CORD1 or CORD2 entry defines. Add it.`);
    const card: Card = definition.card;
    if (++this.#level > MOST_LEVELS) card.fail('is defined through itself. Refer it to another system.');
    const [origin, onZ, inXz] = [0, 1, 2].map((i): Vec3 => {
      if (card.name[4] === '1') return this.placeNode(card.integer(definition.first + 1 + i), card);
      const reference = this.placement(card.integer(1), (message) => card.fail(message));
      return reference([card.real(2 + 3 * i), card.real(3 + 3 * i), card.real(4 + 3 * i)]);
    });
    this.#level--;
    const z = subtract(onZ, origin);
    const y = cross(z, subtract(inXz, origin));
    if (!(norm(y) > 0)) card.fail('has its three points on one line. Move them apart.');
    const turn =
      systemPlacement([[0, 0, 0, ...normalized(cross(y, z))], normalized(y)]) ??
      card.fail('defines no axes. Move its points apart.');
    const convert = toCartesian(card.name[5]);
    const placement: Placement = (point) => add(origin, turn(convert(point)));
    this.#placements.set(id, placement);
    return placement;
  }
}
