import ts from 'typescript';

/** What a comment says that the `console.log` before it prints. */
export interface Claim {
  /** Its line in the sample, counting from 1. */
  readonly line: number;
  readonly expected: string;
  /** Where `console.log` stands in the sample. */
  readonly start: number;
  readonly end: number;
}

const COMMENT_BESIDE = /^[ \t;,)}\]]*\/\/(.*)/;
const COMMENTS_BELOW = /^[ \t;,)}\]]*((?:\n[ \t]*\/\/.*)+)/;
const RECORD = '\u001e';

function commentAfter(rest: string): string | undefined {
  return COMMENT_BESIDE.exec(rest)?.[1] ?? COMMENTS_BELOW.exec(rest)?.[1].replace(/^[ \t]*\/\//gm, '');
}

/** Finds each `console.log` that has a comment beside it, or on the lines directly below it. */
export function claimsOf(source: string): Claim[] {
  const file = ts.createSourceFile('sample.ts', source, ts.ScriptTarget.Latest, true);
  const claims: Claim[] = [];
  (function visit(node: ts.Node): void {
    if (ts.isCallExpression(node) && node.expression.getText() === 'console.log') {
      const expected = commentAfter(source.slice(node.end));
      const start = node.getStart();
      const line = file.getLineAndCharacterOfPosition(start).line + 1;
      if (expected !== undefined) claims.push({ line, expected, start, end: node.expression.end });
    }
    ts.forEachChild(node, visit);
  })(file);
  return claims;
}

/** Makes each claimed call also report what it printed, and from which line, on the standard error. */
export function withReports(source: string, claims: readonly Claim[]): string {
  const reporter = `
import { format as __format } from 'node:util';
function __log(line) {
  return (...values) => {
    console.log(...values);
    process.stderr.write(${JSON.stringify(RECORD)} + JSON.stringify([line, __format(...values)]) + '\\n');
  };
}`;
  const rewrite = (text: string, { line, start, end }: Claim): string =>
    `${text.slice(0, start)}__log(${line})${text.slice(end)}`;
  return claims.reduceRight(rewrite, source) + reporter;
}

const REPORT = new RegExp(`${RECORD}(.*)\n`, 'g');

/** The standard error of a sample, without the reports. */
export function withoutReports(stderr: string): string {
  return stderr.replace(REPORT, '');
}

/** All that a claim's call printed, or `undefined` if it never ran. */
export function printedFor(claim: Claim, stderr: string): string | undefined {
  const reports = [...stderr.matchAll(REPORT)].map(([, json]): [number, string] => JSON.parse(json));
  const printed = reports.filter(([line]) => line === claim.line).map(([, text]) => text);
  return printed.length > 0 ? printed.join('\n') : undefined;
}

const squeeze = (text: string): string => text.trim().replace(/\s+/g, ' ');

/** Compares output with what a page shows. Any white space equals any other, and a line of `...` skips output. */
export function agrees(printed: string, expected: string): boolean {
  const parts = expected
    .split(/^[ \t]*\.\.\.[ \t]*$/m)
    .map((part) => squeeze(part).replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'));
  return new RegExp(`^${parts.join('.*')}$`).test(squeeze(printed));
}
