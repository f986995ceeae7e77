import { readdirSync } from 'node:fs';
import { join, normalize } from 'node:path';
import ts from 'typescript';
import { fromSource, programOf } from '../compiler.js';
import { publishedPackages, ROOT } from '../workspace.js';

/** Source files by their full paths, each with the name of its package. */
export type Sources = ReadonlyMap<string, string>;

/** What a search of the source has found. */
export interface ErrorCodes {
  /** Each code, with the packages that make an error of it. */
  readonly owners: Map<string, Set<string>>;
  /** The places that make an error whose code cannot be read, as `path:line`. */
  readonly unreadable: string[];
}

type Call = ts.CallExpression | ts.NewExpression;

const TEST_FILE = /\.test\.ts$|(^|[\\/])test[\\/]/;

/** The source of every published package, without its tests. */
export function publishedSources(): Sources {
  return new Map(
    publishedPackages().flatMap(({ name, directory }) =>
      readdirSync(join(directory, 'src'), { recursive: true, encoding: 'utf8' })
        .filter((file) => file.endsWith('.ts') && !TEST_FILE.test(file))
        .map((file) => [join(directory, 'src', file), name] as const),
    ),
  );
}

function nodesIn(file: ts.SourceFile): ts.Node[] {
  const nodes: ts.Node[] = [];
  (function visit(node: ts.Node): void {
    if (ts.isCallOrNewExpression(node) || ts.isClassDeclaration(node)) nodes.push(node);
    ts.forEachChild(node, visit);
  })(file);
  return nodes;
}

const baseOf = (node: ts.ClassLikeDeclaration | undefined): string | undefined =>
  node?.heritageClauses?.[0].types[0].expression.getText();

function calleeOf({ expression }: Call): string | undefined {
  if (expression.kind === ts.SyntaxKind.SuperKeyword)
    return baseOf(ts.findAncestor(expression, ts.isClassLike));
  if (ts.isPropertyAccessExpression(expression)) return expression.name.text;
  return ts.isIdentifier(expression) ? expression.text : undefined;
}

/** The names by which a function is called. For a constructor, those are its class's and its subclasses'. */
function namesOf(callee: ts.SignatureDeclaration, classes: readonly ts.ClassDeclaration[]): Set<unknown> {
  const named = ts.isConstructorDeclaration(callee) ? callee.parent : callee;
  const names = new Set([ts.getNameOfDeclaration(named)?.getText()]);
  for (const name of names)
    for (const each of classes) if (name && baseOf(each) === name) names.add(each.name?.text);
  return names;
}

/**
 * Starts from each subclass of `Error` that takes a `code`, and follows that through subclasses and helpers. Calls
 * are picked by name first, because resolving them all would take as long as a type check.
 */
export function findErrorCodes(sources: Sources): ErrorCodes {
  const program = programOf(ROOT, [...sources.keys()], { ...fromSource(), lib: ['es2023'], types: [] });
  const checker = program.getTypeChecker();
  const nodes = [...sources.keys()].flatMap((path) => nodesIn(program.getSourceFile(path)!));
  const classes = nodes.filter(ts.isClassDeclaration);
  const calls = nodes.filter(ts.isCallOrNewExpression);
  const found: ErrorCodes = { owners: new Map(), unreadable: [] };

  /** The parameters that become an error's code. It grows as helpers are found. */
  const parameters = new Set(
    classes
      .filter((each) => baseOf(each) === 'Error')
      .flatMap(({ members }) => members.find(ts.isConstructorDeclaration)?.parameters ?? [])
      .filter(({ name }) => name.getText() === 'code'),
  );

  /** Records the codes that a value can be, and answers whether it could tell. */
  function read(value: ts.Expression | undefined): boolean {
    if (!value) return false;
    if (ts.isConditionalExpression(value)) return read(value.whenTrue) && read(value.whenFalse);

    const type = checker.getTypeAtLocation(value);
    const choices = type.isUnion() ? type.types : [type];
    if (choices.every((choice) => choice.isStringLiteral())) {
      const owner = sources.get(normalize(value.getSourceFile().fileName))!;
      for (const { value: code } of choices)
        found.owners.set(code, new Set(found.owners.get(code)).add(owner));
      return true;
    }

    // Another error's code is found where that error is made.
    if (ts.isPropertyAccessExpression(value)) return value.name.text === 'code';
    const declaration = checker.getSymbolAtLocation(value)?.valueDeclaration;
    if (!declaration || !ts.isParameter(declaration)) return false;
    parameters.add(declaration);
    return true;
  }

  for (const parameter of parameters) {
    const callee = parameter.parent;
    const names = namesOf(callee, classes);
    for (const call of calls) {
      if (!names.has(calleeOf(call)) || checker.getResolvedSignature(call)?.declaration !== callee) continue;
      if (read(call.arguments?.[callee.parameters.indexOf(parameter)] ?? parameter.initializer)) continue;
      const file = call.getSourceFile();
      found.unreadable.push(
        `${file.fileName}:${file.getLineAndCharacterOfPosition(call.getStart()).line + 1}`,
      );
    }
  }
  return found;
}
