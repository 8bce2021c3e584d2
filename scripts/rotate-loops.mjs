// An AssemblyScript transform that moves each loop's test to its end: `if (test) do body while (step, test)`.
// Node 20's V8 sinks work that precedes a loop into it, and lifts it out again only if the body runs at least once.
import { Node, NodeKind } from 'assemblyscript';

function rotated({ initializer, condition, incrementor, body, range }) {
  const test = incrementor ? Node.createCommaExpression([incrementor, condition], range) : condition;
  const guarded = Node.createIfStatement(condition, Node.createDoStatement(body, test, range), null, range);
  return Node.createBlockStatement(initializer ? [initializer, guarded] : [guarded], range);
}

const STATEMENT_HOLDERS = ['statements', 'declaration', 'members', 'cases', 'body', 'ifTrue', 'ifFalse'];

function visit(node) {
  for (const key of STATEMENT_HOLDERS) {
    if (node[key]) node[key] = Array.isArray(node[key]) ? node[key].map(visit) : visit(node[key]);
  }
  const isLoop = node.kind === NodeKind.For || node.kind === NodeKind.While;
  return isLoop && node.condition ? rotated(node) : node;
}

export default class RotateLoops {
  afterParse({ sources }) {
    for (const source of sources) if (!source.isLibrary) visit(source);
  }
}
