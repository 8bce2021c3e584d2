import { checkWholeNumber, isZernikePair } from './zernike-index.js';

/** A Zernike polynomial, or a derivative of one, written out exactly. */
export interface ZernikeFormula {
  /** The polynomial in ρ, highest power first. It has no terms if the whole is zero. */
  terms: { coefficient: bigint; power: number }[];
  /** The factor in θ, if there is one. */
  wave?: { kind: 'cos' | 'sin'; frequency: number };
  /** Such as `(3*rho**3 - 2*rho)*cos(theta)`, which SymPy reads. */
  text: string;
  latex: string;
}

type Terms = ZernikeFormula['terms'];

/** top·(top − 1)·…, with `count` factors. */
function falling(top: number, count: number): bigint {
  let product = 1n;
  for (let k = 0; k < count; k++) product *= BigInt(top - k);
  return product;
}

const factorial = (k: number): bigint => falling(k, k);

function radialTerms(n: number, m: number, derivative: number, factor: bigint): Terms {
  checkWholeNumber('rhoDerivative', derivative);
  if (!isZernikePair(n, m) || m < 0) return [];
  checkWholeNumber('n', n);
  return Array.from({ length: (n - m) / 2 + 1 }, (_, k) => {
    const size = factorial(n - k) / (factorial(k) * factorial((n + m) / 2 - k) * factorial((n - m) / 2 - k));
    const coefficient = (k % 2 ? -size : size) * falling(n - 2 * k, derivative) * factor;
    return { coefficient, power: n - 2 * k - derivative };
  }).filter(({ coefficient }) => coefficient !== 0n);
}

interface Notation {
  times: string;
  brackets: [string, string];
  rho(power: number): string;
  wave(kind: string, frequency: number): string;
}

const TEXT: Notation = {
  times: '*',
  brackets: ['(', ')'],
  rho: (power) => (power === 1 ? 'rho' : `rho**${power}`),
  wave: (kind, frequency) => `${kind}(${frequency === 1 ? '' : `${frequency}*`}theta)`,
};

const LATEX: Notation = {
  times: ' ',
  brackets: ['\\left(', '\\right)'],
  rho: (power) => (power === 1 ? '\\rho' : `\\rho^{${power}}`),
  wave: (kind, frequency) => `\\${kind}(${frequency === 1 ? '' : frequency}\\theta)`,
};

function spell(terms: Terms, wave: ZernikeFormula['wave'], notation: Notation): string {
  if (terms.length === 0) return '0';
  const waveText = wave && notation.wave(wave.kind, wave.frequency);
  const sum = terms.map(({ coefficient, power }, i) => {
    const size = coefficient < 0n ? -coefficient : coefficient;
    const factors = [size !== 1n && String(size), power > 0 && notation.rho(power), terms.length === 1 && waveText];
    const sign = coefficient < 0n ? '-' : '+';
    return (i > 0 ? ` ${sign} ` : sign.replace('+', '')) + (factors.filter(Boolean).join(notation.times) || '1');
  });
  if (!waveText || terms.length === 1) return sum.join('');
  return notation.brackets.join(sum.join('')) + notation.times + waveText;
}

function formulaOf(terms: Terms, wave?: ZernikeFormula['wave']): ZernikeFormula {
  return { terms, ...(wave && { wave }), text: spell(terms, wave, TEXT), latex: spell(terms, wave, LATEX) };
}

/** R(n, m), or a derivative of it, with exact coefficients. */
export function radialZernikeFormula(n: number, m: number, options: { rhoDerivative?: number } = {}): ZernikeFormula {
  return formulaOf(radialTerms(n, m, options.rhoDerivative ?? 0, 1n));
}

/** Z(n, m), or a derivative of it, with exact coefficients. */
export function zernikeFormula(
  n: number,
  m: number,
  options: { rhoDerivative?: number; thetaDerivative?: number } = {},
): ZernikeFormula {
  const { rhoDerivative = 0, thetaDerivative = 0 } = options;
  checkWholeNumber('thetaDerivative', thetaDerivative);
  if (!isZernikePair(n, m)) return formulaOf([]);
  const frequency = Math.abs(m);
  const quarterTurns = (thetaDerivative + (m < 0 ? 3 : 0)) % 4;
  const factor = BigInt(frequency) ** BigInt(thetaDerivative) * (quarterTurns === 1 || quarterTurns === 2 ? -1n : 1n);
  const terms = radialTerms(n, frequency, rhoDerivative, factor);
  return formulaOf(
    terms,
    m !== 0 && terms.length > 0 ? { kind: quarterTurns % 2 ? 'sin' : 'cos', frequency } : undefined,
  );
}
