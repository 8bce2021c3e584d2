import type { Warn } from '../../support/errors.js';
import { Unread } from '../../support/unread.js';
import type { Keyword } from './abaqus-lines.js';

/** The keywords that are read, each with the parameters that are read or change no node. */
const READ = new Map(
  Object.entries({
    NODE: 'NSET SYSTEM INPUT',
    ELEMENT: 'TYPE ELSET INPUT',
    PART: 'NAME',
    INSTANCE: 'NAME PART',
    ASSEMBLY: 'NAME',
    SYSTEM: '',
  }),
);

/** Sets, sections, constraints, interactions, loads and settings of the solver: they act on the mesh as it is written. */
const HARMLESS = new RegExp(
  '^(END|HEADING|PREPRINT|RESTART|PHYSICALCONSTANTS|UNIT|(N|EL)SET|SURFACE|ORIENTATION|DISTRIBUTION|NORMAL|NODALTHICKNESS|' +
    'AMPLITUDE|TIMEPOINTS|BOUNDARY|INITIALCONDITIONS|EQUATION|MPC|TIE|RIGIDBODY|COUPLING|KINEMATIC|DISTRIBUTING|EMBEDDED|' +
    'SHELLTOSOLID|CONTACT|FRICTION|GAP|CLEARANCE|COHESIVE|CONNECTOR|FASTENER|SPRING|DASHPOT|MASS|ROTARYINERTIA|HEATCAP|' +
    'NONSTRUCTURAL|DAMAGE|DAMPING|HOURGLASS|TRANSVERSESHEAR|REBAR|RELEASE|FILM|FILTER|FLUID|SUBMODEL|CYCLICSYMMETRY|' +
    'DESIGN|VIEWFACTOR|PARAMETER$|CONSTRAINTCONTROLS|INTEGRATEDOUTPUT|ACOUSTIC|PRE-TENSION|' +
    'GASKET|UELPROPERTY|FRACTURECRITERION|DENSITY|ELASTIC|EXPANSION|CENTROID|SHEARCENTER|OUTPUT)|SECTION',
);

/** What may stand among a material's or a step's keywords, which are otherwise harmless, and is not. */
const RESHAPING =
  /^(MODELCHANGE|ADJUST|ADAPTIVEMESH$|REFINEMESH|ENRICHMENT$|ELEMENTPROGRESSIVE|ACTIVATEELEMENTS|DISPLAYBODY|TRANSFORM|MAPSOLUTION|PERIODICMEDIA)/;

/** Collects the keywords and parameters of a deck that nothing reads, and that may change its mesh. */
export class UnreadKeywords {
  private readonly unread = new Unread(['keyword', 'keywords']);
  private within: 'model' | 'material' | 'step' = 'model';

  meet({ name, title, parameters }: Keyword): void {
    const known = READ.get(name)?.split(' ');
    if (name === 'STEP') this.within = 'step';
    else if (name === 'MATERIAL') this.within = 'material';
    else if (known || name.startsWith('END')) this.within = 'model';
    else if (this.within === 'material' && /SECTION|SET$|^BOUNDARY/.test(name)) this.within = 'model';
    if (known) {
      this.unread.meet([...parameters.keys()].flatMap((key) => (key && !known.includes(key) ? `${title} ${key}` : [])));
    } else if (RESHAPING.test(name) && !/CONTACT/i.test(parameters.get('TYPE') ?? '')) {
      this.unread.meet([title]);
    } else if (name.startsWith('SHELL') && /[1-9]|POS|NEG/i.test(parameters.get('OFFSET') ?? '')) {
      this.unread.meet([`${title} OFFSET`]);
    } else if (name.endsWith('SURFACE') && /SEGMENTS|CYLINDER|REVOLUTION/i.test(parameters.get('TYPE') ?? '')) {
      this.unread.meet([`${title} (an analytical one)`]);
    } else if (this.within === 'model' && !HARMLESS.test(name)) this.unread.meet([title]);
  }

  report(warn: Warn, consequence: string): void {
    this.unread.report(warn, consequence);
  }
}
